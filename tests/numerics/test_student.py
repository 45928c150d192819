import pytest
from scipy.stats import t

from mse.numerics.student import student_bound


@pytest.mark.parametrize("freedom", [1, 2, 3, 7, 47, 999, 999_999])
def test_the_bound_is_scipys(freedom):
    assert student_bound(freedom, 0.95) == pytest.approx(t.ppf(0.975, freedom), rel=1e-7)
