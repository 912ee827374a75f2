"""The numerical work behind the models: likelihoods, determinants and sparse factors."""
