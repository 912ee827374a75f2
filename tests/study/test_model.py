from geoproj import Study
from geoproj.study.options import StudyChanges


def test_the_keyword_arguments_are_the_studys_keys():
    assert set(StudyChanges.__annotations__) == set(Study.model_fields)


def test_each_key_belongs_to_one_group():
    keys = [key for group in Study.__bases__ for key in group.model_fields]
    assert len(keys) == len(set(keys))
