"""Small random Brian2 scripts without noise, for comparing two devices.

A script holds many independent pieces, because a build of Brian2's own is slow.
"""

import numpy as np
from brian2 import (
    Clock,
    EventMonitor,
    Network,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    check_units,
    implementation,
    linked_var,
    ms,
)

# Each is bounded for any v that a cell reaches, so that rounding errors stay small.
TERMS = [
    "exp(-abs(v))**0.3",
    "tanh(3*v - 1)",
    "1/cosh(2*v)",
    "sinh(1/(1 + v**2))",
    "log(1 + v**2)",
    "(2 + tanh(v))**level",
    "log10(2 + abs(v))",
    "log1p(abs(v))",
    "expm1(-v**2)",
    "1/exprel(v - 0.5)",
    "(1 + v**2)**-1.3",
    "(0.1 + v**2)**0.5",
    "clip(v, 0.2, 0.7)**3",
    "sin(5*v) + cos(t/ms + i)",
    "arctan(v) + sqrt(abs(v))",
    "int(v > 0.41) - sign(v - 0.63)/2",
    "(v % 0.37) + floor(3.1*v)/5",
    "int(i % 3 == 1 and v < 0.8)",
    "int(is_on)*v - int(not is_on or v > 0.55)/3",
    "table(t, i)",
    "wave(t + i*0.137*ms)*level",
    "borrowed",
    "borrowed",
]
PERIODS = ["1.5*ms", "0*ms", "period", "v < 0.21", "(1 + 0.7*level)*ms"]
RULES = [
    {"on_pre": "g_post += w"},
    {"on_pre": "g_post += 0.02"},
    {"on_pre": "v_post += w*(1 + j/100.0)"},
    {"on_pre": "g_post = 0.9*g_post + w"},  # depends on the order
    {"on_pre": "g_post += w*tanh(v_pre + 1); w *= 0.99"},
    {"on_pre": "v_post -= w*exp(-v_post**2)"},
    {"on_pre": "count_pre += 1; g_post += w/(1 + count_post/50.0)"},
    {"on_pre": "g_post += w*(1 - used); used += 0.3*(1 - used)"},
    {"on_pre": "v_post += w*(1 - used); used += 0.3*(1 - used)"},
    {
        "on_pre": "g_post += w; used += 0.01; w = clip(w - answered, 0, 0.1)",
        "on_post": "answered += 0.01; w = clip(w + used, 0, 0.1)",
    },
    {"on_pre": {"pre": "g_post += w", "undo": "g_post -= w/2"}, "on_post": "w *= 0.98"},
]
TRACES = {
    "used": "dused/dt = -used/(7*ms) : 1",
    "answered": "danswered/dt = -answered/(5*ms) : 1",
}


@implementation("cpp", "double halved(double x) { return x/2; }")
@check_units(x=1, result=1)
def halved(x):
    return x / 2


class Piece:
    """A group with its inputs, synapses and monitors. `change` alters it between two runs."""

    def __init__(self, rng, name, *, has_user_code):
        self.rng, self.name, self.objects, self.recorded = rng, name, [], []
        self.clock = Clock(self.pick([0.1, 0.1, 0.2, 0.25]) * ms, name=f"{name}_clock")
        self.cells = self.make_cells(has_user_code)
        self.synapses = [self.make_synapses(k, has_user_code) for k in range(rng.integers(1, 3))]
        self.add_extras()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def keep(self, part, *variables):
        self.objects.append(part)
        self.recorded += [(part, name) for name in variables]
        return part

    def some_cells(self):
        start, stop = self.rng.integers(len(self.cells) // 3 + 1, size=2)
        if self.chance(0.5) or "borrowed" in self.cells.variables:  # Brian2 cannot slice those
            return self.cells
        return self.cells[start : len(self.cells) - stop]

    def make_cells(self, has_user_code):
        rng, size = self.rng, self.pick([1, 7, 64, 100, 150, 203])
        method = self.pick(["euler", "euler", "rk2", "rk4", "exponential_euler", "exact"])
        is_linear = method in ("exponential_euler", "exact")
        terms = ["level"] if is_linear else list(rng.choice(TERMS, 3, replace=False))
        terms += ["halved(level)"] * (has_user_code and self.chance(0.5))
        refractory = self.pick([False, 2 * ms, 0.75 * ms, *PERIODS])
        if refractory == "v < 0.21" or refractory is False:
            frozen = ""
        else:
            frozen = self.pick(["(unless refractory)", "(unless refractory)", ""])
        cells = NeuronGroup(
            size,
            f"""
            dv/dt = (drive - v + g + coupling + 0.1*({" + ".join(terms)}))/(4*ms) : 1 {frozen}
            dg/dt = -g/(3*ms) : 1
            drive : 1
            coupling : 1
            level : 1 (shared)
            period : second
            is_on : boolean
            count : integer
            partner : integer (constant)
            {"borrowed : 1 (linked)" if "borrowed" in terms else ""}
            """,
            threshold=self.pick(
                ["v > 1", "v > 1 + g/9 and t > 1.03*ms", "tanh(v) > wave(t)/9 + 0.7"]
            ),
            reset=self.pick(["v = 0", "v -= 0.9; is_on = not is_on", "v = 0.1; count += 1"]),
            refractory=refractory,
            events={"half": "v > 0.5 and v < 0.52"} if self.chance(0.3) else None,
            method=method,
            clock=self.clock,
            namespace={
                "table": TimedArray(rng.random((9, size)), 2.3 * ms, name=f"{self.name}_table"),
                "wave": TimedArray(rng.random(30), 1.1 * ms, name=f"{self.name}_wave"),
                "halved": halved,
            },
            name=self.name,
        )
        if "borrowed" in terms:  # its own v, which the update changes, or a value that stays
            cells.borrowed = linked_var(cells, self.pick(["v", "drive"]), index="partner")
        cells.partner, cells.level = rng.integers(size, size=size), rng.random()
        cells.v, cells.drive = rng.random(size), rng.uniform(1.1, 2.5, size)
        cells.period, cells.is_on = rng.uniform(0, 3, size) * ms, rng.random(size) < 0.5
        self.keep(cells, "v", "g", "count", "is_on")
        if refractory is not False:
            self.recorded += [(cells, "not_refractory"), (cells, "lastspike")]
            cells.lastspike = np.where(rng.random(size) < 0.2, -0.43, -1e4) * ms
        return cells

    def make_synapses(self, number, has_user_code):
        rule, source = dict(self.pick(RULES)), self.some_cells()
        if has_user_code and self.chance(0.5):
            rule["on_pre"] = "g_post += halved(w)"
        if "_pre" not in str(list(rule.values())) and self.chance(0.25):
            times = (self.rng.permutation(30)[:20] + 0.01) * ms
            inputs = self.rng.integers(10, size=20)
            source = self.keep(SpikeGeneratorGroup(10, inputs, times, clock=self.clock))
        elif "half" in self.cells.events and self.chance(0.5) and "on_post" not in rule:
            rule["on_event"] = "half"
        flag = self.pick(["(event-driven)", "(event-driven)", "(clock-driven)"])
        traces = [f"{line} {flag}" for name, line in TRACES.items() if name in str(rule)]
        has_one_delay = self.chance(0.25)
        synapses = Synapses(
            source,
            self.some_cells(),
            "\n".join(["w : 1", *traces]),
            delay={"pre": self.pick([0, 0.15, 0.8, 3]) * ms} if has_one_delay else None,
            method="exact",
            clock=self.clock,
            namespace={"halved": halved},
            name=f"{self.name}_synapses{number}",
            **rule,
        )
        self.connect(synapses)
        return self.keep(synapses, "w", *(name for name in TRACES if name in str(rule)))

    def connect(self, synapses):
        rng, shape = self.rng, (len(synapses.source), len(synapses.target))
        density = self.pick([0.05, 0.3, 0.98])
        is_linked = rng.random(shape) < density
        is_linked[0, 0] = True
        sources, targets = np.nonzero(is_linked)
        orders = [np.arange(len(sources)), np.argsort(targets, kind="stable")]
        order = self.pick([*orders, rng.integers(len(sources), size=len(sources))])
        synapses.connect(i=sources[order], j=targets[order])
        synapses.w = rng.uniform(0, 0.3, len(synapses)) / (1 + density * shape[0])
        self.set_delays(synapses)

    def set_delays(self, synapses):
        for pathway in synapses._pathways:
            if not pathway.variables["delay"].scalar:
                # None is half a step, whose rounding depends on the compiler's flags.
                count, step = self.pick([(1, 1), (3, 0.47), (8, 0.0371), (60, 0.1013)])
                pathway.delay = self.rng.integers(count, size=len(synapses)) * step * ms

    def add_extras(self):
        cells, slots = (
            self.cells,
            ["start", "groups", "before_thresholds", "after_thresholds", "end"],
        )
        self.keep(SpikeMonitor(cells), "i", "t")
        if self.chance(0.5):
            names = ["v", "not_refractory"] if "lastspike" in cells.variables else ["v"]
            self.keep(StateMonitor(cells, names, True, when=self.pick(slots)), *names, "t")
        if self.chance(0.2):
            self.keep(
                StateMonitor(self.synapses[0], "w", [0, len(self.synapses[0]) // 2], dt=1 * ms), "w"
            )
        if self.chance(0.2):
            self.keep(PopulationRateMonitor(self.some_cells()), "rate")
        if self.chance(0.35):
            term = self.pick(["w*(v_pre - v_post)", "w*tanh(v_pre)*int(is_on_post)"])
            model = f"w : 1\ncoupling_post = {term} : 1 (summed)"
            gaps = Synapses(self.some_cells(), self.some_cells(), model, name=f"{self.name}_gaps")
            self.connect(self.keep(gaps))
        if "half" in cells.events:
            cells.run_on_event("half", "g += 0.01")
            self.keep(EventMonitor(cells, "half", "v"), "i", "t", "v")
        if self.chance(0.5):
            codes = [
                "v += 0.01*sin(i + t/ms)",
                "is_on = v > 0.5",
                "level = cos(t/ms)\ndrive += level/99",
            ]
            codes += ["lastspike -= 0.033*ms*int(is_on)"] * ("lastspike" in cells.variables)
            code = self.pick(codes)
            part = cells if "level" in code else self.keep_subgroup()
            timing = self.pick([{"clock": self.clock}, {"dt": 0.7 * ms}])
            part.run_regularly(code, when=self.pick(slots), order=self.pick([-1, 1]), **timing)
        if self.chance(0.15):
            cells.thresholder["spike"].when = self.pick(["start", "after_synapses"])

    def keep_subgroup(self):
        self.subgroup = self.some_cells()  # its group holds it only weakly
        return self.subgroup

    def change(self):
        if self.chance(0.5):
            self.clock.dt = self.pick([0.05, 0.1, 0.2, 0.25]) * ms
        for synapses in self.synapses:
            if self.chance(0.3):
                self.set_delays(synapses)
            elif self.chance(0.2):
                self.connect(synapses)
            elif self.chance(0.3):
                synapses.w = "w*0.9"
        if self.chance(0.3):
            self.cells.drive = self.rng.uniform(1.1, 2.5, len(self.cells))
        self.cells.thresholder["spike"].active = self.chance(0.9)


def run_script(device, folder, seed, *, n_pieces, n_runs, has_user_code=False):
    """Run one script on the active `device`, and return all that it recorded by name."""
    rng = np.random.default_rng(seed)
    pieces = [Piece(rng, f"piece{k}", has_user_code=has_user_code) for k in range(n_pieces)]
    network = Network([piece.objects for piece in pieces])
    for number in range(n_runs):
        for piece in pieces if number else ():
            piece.change()
        network.run(10 * ms, namespace={})
    device.build(str(folder), with_output=False)
    return {
        f"{piece.name}, {part.name}.{name}": np.array(part.variables[name].get_value(), dtype=float)
        for piece in pieces
        for part, name in piece.recorded
    }
