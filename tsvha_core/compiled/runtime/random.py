"""Random numbers: the xoshiro256++ generator, and exact samplers built on it."""

import math
from collections.abc import Callable

import numpy as np
from numpy import int64, uint64

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel

GENERATOR = np.dtype([(word, np.uint64) for word in ("s0", "s1", "s2", "s3")], align=True)

# A run's independent streams. Arm i's rewards come from stream REWARDS + i.
INSTANCE, POLICY, RECOMMENDATION, REWARDS = range(4)

_GOLDEN = uint64(0x9E3779B97F4A7C15)


def new_generator(seed: int, run: int = 0, stream: int = POLICY) -> Generator:
    """A seeded generator. `rng.item()` is its state, and `rng.base[0] = state` restores it."""
    rng = np.zeros(1, GENERATOR)[0]
    seed_stream(rng, seed, run, stream)
    return rng


@inline
def splitmix(word: uint64) -> uint64:
    word += _GOLDEN
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@kernel
def seed_stream(rng: Generator, seed: int, run: int, stream: int) -> None:
    rng.s0 = splitmix(splitmix(splitmix(uint64(seed)) ^ uint64(run)) ^ uint64(stream))
    rng.s1 = splitmix(rng.s0)
    rng.s2 = splitmix(rng.s1 ^ uint64(run))
    rng.s3 = splitmix(rng.s2 ^ uint64(seed))


@inline
def advance(s0: uint64, s1: uint64, s2: uint64, s3: uint64) -> tuple[uint64, ...]:
    """A random word, and the next state."""
    total, s2, s3 = s0 + s3, s2 ^ s0, s3 ^ s1
    word = ((total << uint64(23)) | (total >> uint64(41))) + s0
    return word, s0 ^ s3, s1 ^ s2, s2 ^ (s1 << uint64(17)), (s3 << uint64(45)) | (s3 >> uint64(19))


@inline
def bits(rng: Generator) -> uint64:
    word, rng.s0, rng.s1, rng.s2, rng.s3 = advance(rng.s0, rng.s1, rng.s2, rng.s3)
    return word


@inline
def uniform(rng: Generator) -> float:
    """Uniform on [0, 1)."""
    return float(int64(bits(rng) >> uint64(11))) * 2.0**-53


@inline
def below(rng: Generator, count: int) -> int:
    """Uniform on 0, ..., count - 1."""
    return int(uniform(rng) * count)


def _ziggurat(
    density: Callable[[float], float],
    inverse: Callable[[float], float],
    edge: float,
    tail: float,
    layers: int = 256,
) -> tuple[np.ndarray, np.ndarray]:
    """Widths and floors of stacked layers of equal area (Marsaglia and Tsang, 2000)."""
    area = edge * density(edge) + tail
    widths = [area / density(edge), edge]
    while len(widths) < layers:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    widths.append(0.0)
    return np.array(widths), np.array([density(width) for width in widths])


def normal_ziggurat(edge: float, layers: int) -> tuple[np.ndarray, np.ndarray]:
    """`edge` is where the tail starts, if the top layer is to have the others' area."""
    tail = math.sqrt(math.pi / 2) * math.erfc(edge / math.sqrt(2))
    return _ziggurat(
        lambda x: math.exp(-x * x / 2), lambda y: math.sqrt(-2 * math.log(y)), edge, tail, layers
    )


_NORMAL_EDGE = 3.6541528853610088
_NORMAL_WIDTHS, _NORMAL_FLOORS = normal_ziggurat(_NORMAL_EDGE, 256)
_EXPONENTIAL_EDGE = 7.69711747013105
_EXPONENTIAL_WIDTHS, _EXPONENTIAL_FLOORS = _ziggurat(
    lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_EDGE, math.exp(-_EXPONENTIAL_EDGE)
)


@inline
def _exponential_point(rng: Generator) -> tuple[int64, float]:
    word = bits(rng)
    layer = int64(word & uint64(255))
    return layer, float(int64(word >> uint64(11))) * 2.0**-53 * _EXPONENTIAL_WIDTHS[layer]


@kernel
def _exponential_edge(rng: Generator, layer: int64, x: float) -> float:
    """Finish a draw whose point fell outside its layer's core."""
    shift = 0.0
    while x >= _EXPONENTIAL_WIDTHS[layer + 1]:
        low, high = _EXPONENTIAL_FLOORS[layer], _EXPONENTIAL_FLOORS[layer + 1]
        if layer == 0:
            shift += _EXPONENTIAL_EDGE
        elif low + uniform(rng) * (high - low) < math.exp(-x):
            break
        layer, x = _exponential_point(rng)
    return shift + x


@inline
def exponential(rng: Generator) -> float:
    layer, x = _exponential_point(rng)
    return x if x < _EXPONENTIAL_WIDTHS[layer + 1] else _exponential_edge(rng, layer, x)


@inline
def _normal_point(word: uint64) -> tuple[int64, float]:
    layer = int64(word & uint64(255))
    return layer, float(int64(word) >> 11) * 2.0**-52 * _NORMAL_WIDTHS[layer]


@inline
def normal_beyond(edge: float, rng: Generator) -> float:
    while True:
        excess = exponential(rng) / edge
        if 2 * exponential(rng) > excess * excess:
            return edge + excess


@kernel
def _normal_edge(rng: Generator, layer: int64, x: float) -> float:
    """Finish a draw whose point fell outside its layer's core."""
    while abs(x) >= _NORMAL_WIDTHS[layer + 1]:
        if layer == 0:
            return math.copysign(normal_beyond(_NORMAL_EDGE, rng), x)
        low, high = _NORMAL_FLOORS[layer], _NORMAL_FLOORS[layer + 1]
        if low + uniform(rng) * (high - low) < math.exp(-x * x / 2):
            break
        layer, x = _normal_point(bits(rng))
    return x


@inline
def normal(rng: Generator) -> float:
    layer, x = _normal_point(bits(rng))
    return x if abs(x) < _NORMAL_WIDTHS[layer + 1] else _normal_edge(rng, layer, x)


@kernel
def fill_normal(rng: Generator, values: np.ndarray) -> None:
    """The numbers of `normal`, with the generator's state in registers."""
    s0, s1, s2, s3 = rng.s0, rng.s1, rng.s2, rng.s3
    for i in range(len(values)):
        word, s0, s1, s2, s3 = advance(s0, s1, s2, s3)
        layer, x = _normal_point(word)
        if abs(x) >= _NORMAL_WIDTHS[layer + 1]:
            rng.s0, rng.s1, rng.s2, rng.s3 = s0, s1, s2, s3
            x = _normal_edge(rng, layer, x)
            s0, s1, s2, s3 = rng.s0, rng.s1, rng.s2, rng.s3
        values[i] = x
    rng.s0, rng.s1, rng.s2, rng.s3 = s0, s1, s2, s3


@kernel
def gamma(rng: Generator, shape: float) -> float:
    """Gamma(shape) for shape ≥ 1 (Marsaglia and Tsang, 2000)."""
    if shape == 1:
        return exponential(rng)
    centre = shape - 1 / 3
    scale = 1 / math.sqrt(9 * centre)
    while True:
        z = normal(rng)
        root = 1 + scale * z
        cube, square, u = root * root * root, z * z, uniform(rng)
        if root > 0 and (
            u < 1 - 0.0331 * square * square
            or math.log(u) < square / 2 + centre * (1 - cube + math.log(cube))
        ):
            return centre * cube


@kernel
def beta_log_odds(rng: Generator, a: float, b: float) -> float:
    """ln(x/(1 − x)) for x ~ Beta(a, b). Below 1, Gamma(a) is Gamma(a + 1)·U^(1/a)."""
    log_odds = math.log(gamma(rng, a + (a < 1)) / gamma(rng, b + (b < 1)))
    if a < 1:
        log_odds -= exponential(rng) / a
    if b < 1:
        log_odds += exponential(rng) / b
    return log_odds


@inline
def beta_by_odds(rng: Generator, a: float, b: float) -> float:
    """For shapes below 1, where both gamma variates may underflow."""
    return 1 / (1 + math.exp(-beta_log_odds(rng, a, b)))


@inline
def beta(rng: Generator, a: float, b: float) -> float:
    if min(a, b) < 1:
        return beta_by_odds(rng, a, b)
    if a + b == 2:
        return uniform(rng)
    x = gamma(rng, a)
    return x / (x + gamma(rng, b))
