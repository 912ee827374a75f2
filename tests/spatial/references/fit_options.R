# Weighted and instrumented regressions on Columbus. Run it in this folder, with the path of
# libpysal's columbus.shp as its argument.
suppressMessages({library(spdep); library(spatialreg); library(AER); library(jsonlite)})
areas <- sf::st_read(commandArgs(TRUE)[1], quiet = TRUE)
w <- nb2listw(poly2nb(areas))
formula <- CRIME ~ INC + HOVAL
figures <- function(fit, covariance = vcov(fit)) {
  list(estimate = unname(coef(fit)), error = unname(sqrt(diag(covariance))))
}
ols <- lm(formula, areas, weights = PERIMETER)
sem <- errorsarlm(formula, areas, w, weights = PERIMETER, control = list(tol.opt = 1e-12))
iv <- ivreg(CRIME ~ HOVAL + INC | INC + DISCBD + PLUMB, data = areas, weights = PERIMETER)
write_json(list(
  ols = c(figures(ols), log_likelihood = as.numeric(logLik(ols)),
          moran_z = as.numeric(lm.morantest(ols, w)$statistic)),
  ols_robust = figures(ols, vcovHC(ols, type = "HC0")),
  sem = list(estimate = unname(c(sem$coefficients, sem$lambda)), error = unname(sem$rest.se),
             log_likelihood = as.numeric(sem$LL)),
  iv = c(figures(iv), F = summary(iv, diagnostics = TRUE)$diagnostics[1, "statistic"]),
  iv_robust = figures(iv, sandwich(iv))
), "fit_options.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
