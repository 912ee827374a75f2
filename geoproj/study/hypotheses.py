from geoproj.study.sections import Section
class Hypotheses(Section):
    pass
