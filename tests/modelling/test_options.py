import pytest
from examples import steady

import firstwave as fw


@pytest.mark.parametrize(
    ("name", "keyword"), [("fit", "esss"), ("fit", "workers"), ("calibrate", "simulated_data")]
)
def test_a_keyword_that_a_function_does_not_list_is_refused(name, keyword):
    with pytest.raises(TypeError, match=f"{name}.. got an unexpected keyword argument '{keyword}'"):
        getattr(fw, name)(steady(), **{keyword: 1})
