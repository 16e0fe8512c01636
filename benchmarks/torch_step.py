"""The paper's Adam step in plain PyTorch, with nested autograd: the baseline for speed. Needs the `baseline` extra."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch

from pdeready import Measurements, Settings


class Rational(torch.nn.Module):
    """A trainable type (3, 2) rational function that starts near ReLU (Boullé, Nakatsukasa and Townsend, 2020)."""

    def __init__(self) -> None:
        super().__init__()
        self.above = torch.nn.Parameter(torch.tensor([0.0218, 0.5, 1.5957, 1.1915]))
        self.below = torch.nn.Parameter(torch.tensor([1.0, 0.0, 2.383]))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        p, q = self.above, self.below
        return (p[0] + x * (p[1] + x * (p[2] + x * p[3]))) / (q[0] + x * (q[1] + x * q[2]))


def network(inputs: int, hidden: Sequence[int]) -> torch.nn.Module:
    layers: list[torch.nn.Module] = []
    for before, after in pairwise([inputs, *hidden, 1]):
        linear = torch.nn.Linear(before, after)
        torch.nn.init.xavier_normal_(linear.weight, gain=1.41)
        torch.nn.init.zeros_(linear.bias)
        layers += [linear, Rational()]
    return torch.nn.Sequential(*layers[:-1])


def derivatives(field: Callable, points: torch.Tensor, time_order: int, space_order: int) -> tuple[torch.Tensor, ...]:
    """The left-hand side at rows of (t, x), and then u, u_x and so on."""

    def gradient(values: torch.Tensor) -> torch.Tensor:
        return torch.autograd.grad(values.sum(), points, create_graph=True)[0]

    u = field(points)[:, 0]
    lhs, u_x = gradient(u).unbind(1)  # one pass gives both first derivatives
    for _ in range(time_order - 1):
        lhs = gradient(lhs)[:, 0]
    along_x = [u, u_x]
    for _ in range(space_order - 1):
        along_x.append(gradient(along_x[-1])[:, 1])
    return lhs, *along_x


def trainer(data: Measurements, settings: Settings, steps: int = 1, is_graphed: bool = False) -> Callable[[], float]:
    """A function that takes some steps, on all the data and fresh collocation points, and returns the last loss.

    With `is_graphed` it runs on a GPU, and replays the step as a CUDA graph.
    """
    device = torch.device("cuda" if is_graphed else "cpu")
    time_order, space_order = settings.time_order or 1, settings.space_order or 1
    torch.manual_seed(settings.seed)
    field = network(2, [settings.field_width or 1] * settings.field_depth).to(device)
    law = network(space_order + 1, [settings.law_width] * settings.law_depth).to(device)
    weights = [*field.parameters(), *law.parameters()]
    optimiser = torch.optim.Adam(weights, lr=settings.learning_rate, capturable=is_graphed, fused=is_graphed)
    raw = np.stack([data.coords["t"], data.coords["x"]], 1)
    measured_at = torch.tensor(2 * (raw - raw.min(0)) / np.ptp(raw, axis=0) - 1, dtype=torch.float32, device=device)
    measured = torch.tensor(data.fields["u"], dtype=torch.float32, device=device)

    def step() -> torch.Tensor:
        optimiser.zero_grad()
        points = (2 * torch.rand(settings.collocation, 2, device=device) - 1).requires_grad_()
        lhs, *inputs = derivatives(field, points, time_order, space_order)
        residual, misfit = lhs - law(torch.stack(inputs, 1))[:, 0], field(measured_at)[:, 0] - measured
        loss = residual.square().mean() + misfit.square().mean()
        loss.backward(inputs=weights)
        optimiser.step()
        return loss.detach()

    once = _graphed(step) if is_graphed else step
    return lambda: [once() for _ in range(steps)][-1].item()


def _graphed(step: Callable[[], torch.Tensor]) -> Callable[[], torch.Tensor]:
    """A capture needs a few steps on a stream of their own first."""
    stream, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()
    stream.wait_stream(torch.cuda.current_stream())
    with torch.cuda.stream(stream):
        for _ in range(3):
            step()
    torch.cuda.current_stream().wait_stream(stream)
    with torch.cuda.graph(graph):
        loss = step()

    def replayed() -> torch.Tensor:
        graph.replay()
        return loss

    return replayed
