"""Lists the built-in constants and functions of CD++. A function is a formula in a and b."""

import math
import sys

LARGEST = sys.float_info.max
CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "inf": LARGEST,
    "golden": (1 + math.sqrt(5)) / 2,
    "euler_gamma": 0.5772156649015329,
    "catalan": 0.915965594177219,
    "accel": 9.80665,
    "light": 299792458.0,
    "grav": 6.67258e-11,
    "planck": 6.6260755e-34,
    "avogadro": 6.0221367e23,
    "boltzmann": 1.380658e-23,
    "faraday": 96485.309,
    "ideal_gas": 22.4141,
    "rydberg": 10973731.534,
    "stefan_boltzmann": 5.67051e-8,
    "bohr_radius": 5.29177249e-11,
    "bohr_magneton": 9.2740154e-24,
    "electron_charge": 1.60217733e-19,
    "electron_mass": 9.1093898e-28,
    "proton_mass": 1.6726231e-24,
    "neutron_mass": 1.6749286e-24,
}

_HALF_PI = repr(math.pi / 2)
_AS_IN_C = "sin cos tan asin acos atan sinh cosh tanh asinh acosh exp".split()

FORMULAS = {
    **{name: f"c_{name}({{a}})" for name in _AS_IN_C},
    "trunc": "floor({a})",
    "truncupper": "ceil({a})",
    "round": "rint({a})",
    "fractional": "c_fmod({a}, 1.0)",
    "remainder": "c_fmod({a}, nonzero({b}))",
    "abs": "magnitude({a})",
    "sign": "sign(m, {a})",
    "min": "least({a}, {b})",
    "max": "greatest({a}, {b})",
    "power": "power(m, {a}, {b})",
    "sqrt": "sqrt(only({a} >= 0.0, {a}))",
    "root": "only({a} >= 0.0 and nonzero({b}) == {b}, c_pow({a}, 1.0 / nonzero({b})))",
    "ln": "c_log(positive({a}))",
    "log": "c_log10(positive({a}))",
    "logn": "c_log(positive({a})) / nonzero(c_log(positive({b})))",
    "fact": "factorial(m, {a})",
    "comb": "combinations(m, {a}, {b})",
    "gcd": "gcd(m, {a}, {b})",
    "lcm": "lcm(m, {a}, {b})",
    "nextprime": "next_prime(m, {a})",
    "nth_prime": "nth_prime(m, {a})",
    "sec": "1.0 / nonzero(c_cos({a}))",
    "cosec": "1.0 / nonzero(c_sin({a}))",
    "cotan": "1.0 / nonzero(c_tan({a}))",
    "sech": "1.0 / c_cosh({a})",
    "cosech": "1.0 / nonzero(c_sinh({a}))",
    "atanh": "only(abs({a}) < 1.0, c_atanh({a}))",
    "acotanh": "only(abs({a}) > 1.0, c_atanh(1.0 / {a}))",
    "acotan": f"c_atan({{a}}) + {_HALF_PI}",
    "asec": f"c_atan({{a}} / c_pow({{a}} * {{a}} - 1.0, 0.5)) - {_HALF_PI} * ({{a}} < 0.0)",
    "asech": "c_log(positive(c_pow(2.0 - {a} * {a}, 0.5) / nonzero({a})))",
    "acosech": "c_log(c_pow({a} * {a} + 2.0, 0.5) / nonzero(abs({a})))",
    "degtorad": f"{{a}} * {math.pi!r} / 180.0",
    "radtodeg": f"{{a}} * 180.0 / {math.pi!r}",
    "hip": "only({a} >= 0.0 and {b} >= 0.0, c_pow({a} * {a} + {b} * {b}, 0.5))",
    "recttopolar_r": "c_pow({a} * {a} + {b} * {b}, 0.5)",
    "recttopolar_angle": "c_atan({b} / nonzero({a}))",
    "polartorect_x": "only({a} >= 0.0, {a} * c_cos({b}))",
    "polartorect_y": "only({a} >= 0.0, {a} * c_sin({b}))",
    "ctof": "{a} * 9.0 / 5.0 + 32.0",
    "ctok": "{a} + 273.0",
    "ktoc": "{a} - 273.0",
    "ktof": "({a} - 273.0) * 9.0 / 5.0 + 32.0",
    "ftoc": "({a} - 32.0) * 5.0 / 9.0",
    "ftok": "({a} - 32.0) * 5.0 / 9.0 + 273.0",
}

RANDOM = {
    "random": "uniform(m)",
    "randomsign": "1.0 if uniform(m) < 0.5 else -1.0",
    "uniform": "{a} + ({b} - {a}) * uniform(m)",
    "randint": "rint({a} * uniform(m))",
    "normal": "{a} + {b} * normal(m)",
    "exponential": "-{a} * c_log(uniform(m))",
    "poisson": "poisson(m, {a})",
    "binomial": "binomial(m, {a}, {b})",
    "chi": "2.0 * gamma(m, {a} / 2.0)",
    "beta": "beta(m, {a}, {b})",
    "gamma": "gamma(m, {b}) / positive({a})",
    "f": "gamma(m, {a} / 2.0) / {a} / (gamma(m, {b} / 2.0) / {b})",
}

TESTS = {
    "isundefined": "{a} != {a}",
    "isint": "floor({a}) == {a}",
    "even": "c_fmod({a}, 2.0) == 0.0",
    "odd": "abs(c_fmod({a}, 2.0)) == 1.0",
    "isprime": "{a} == 1.0 or ({a} != 2.0 and is_prime(m, {a}))",
}

COUNTS = {"truecount": "1.0", "falsecount": "0.0", "undefcount": "nan"}
