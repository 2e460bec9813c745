"""The networks of the benchmark, as a system for fun4 and as a boot file for FORTE."""

from __future__ import annotations

from collections.abc import Iterator
from xml.sax.saxutils import quoteattr

Link = tuple[str, str]


class Network:
    def __init__(self) -> None:
        self.blocks: dict[str, tuple[str, dict[str, str]]] = {}
        self.events: list[Link] = []
        self.data: list[Link] = []
        self.released: set[Link] = set()

    def add(self, name: str, kind: str, **parameters: str) -> str:
        self.blocks[name] = (kind, parameters)
        return name

    def join(self, links: list[Link], text: str) -> None:
        """`text` holds pairs such as `A.EO>B.EI`, between spaces."""
        links += [(pair.split(">")[0], pair.split(">")[1]) for pair in text.split()]

    def loop(self, rounds: int, first: str, last: str, result: str) -> Network:
        """Sends an event from `first` to `last` that often, then prints `result` and ends."""
        self.add("Round", "E_CTUD_UDINT", PV=str(rounds))
        self.add("Last", "E_SWITCH")
        self.add("Print", "OUT_ANY_CONSOLE", QI="TRUE", LABEL="'RESULT'")
        self.add("End", "STEST_END")
        self.join(self.events, f"START.COLD>{first} {last}>Round.CU Round.CO>Last.EI")
        self.join(self.events, f"Last.EO0>{first} Last.EO1>Print.REQ Print.CNF>End.REQ")
        self.join(self.data, f"Round.QU>Last.G {result}>Print.IN")
        self.released.add(("Last.EO0", first))
        return self

    def inside(self) -> Iterator[str]:
        for name, (kind, parameters) in self.blocks.items():
            values = (f"<Parameter Name={quoteattr(pin)} Value={quoteattr(value)}/>" for pin, value in parameters.items())
            yield f'<FB Name="{name}" Type="{kind}">{"".join(values)}</FB>'
        for group, links in (("Event", self.events), ("Data", self.data)):
            yield f"<{group}Connections>"
            for link in links:
                mark = ' Comment="@rtfm async"' if link in self.released else ""
                yield f'<Connection Source="{link[0]}" Destination="{link[1]}"{mark}></Connection>'
            yield f"</{group}Connections>"

    def system(self) -> str:
        return system("\n".join(self.inside()))

    def boot_file(self) -> str:
        packages = {"F_NOW_MONOTONIC": "utils::timing::"}
        requests = [f'"CREATE"><FB Name="{name}" Type="{packages.get(kind, "")}{kind}" />' for name, (kind, _) in self.blocks.items()]
        for name, (_, parameters) in self.blocks.items():
            for pin, value in parameters.items():
                requests.append(f'"WRITE"><Connection Source={quoteattr(value)} Destination="{name}.{pin}" />')
        requests += [f'"CREATE"><Connection Source="{a}" Destination="{b}" />' for a, b in self.events + self.data]
        lines = [f'Res;<Request ID="2" Action={request}</Request>' for request in requests]
        create = ';<Request ID="1" Action="CREATE"><FB Name="Res" Type="EMB_RES" /></Request>'
        return "\n".join([create, *lines, 'Res;<Request ID="3" Action="START"/>', ""])


def system(network: str) -> str:
    device = f'<Resource Name="Res" Type="EMB_RES"><FBNetwork>\n{network}\n</FBNetwork></Resource>'
    return f'<System Name="Bench"><Device Name="PLC" Type="FORTE_PC">{device}</Device></System>\n'


def events(size: int, rounds: int) -> Network:
    """Each stage toggles, and counts every second event."""
    net = Network()
    for stage in range(size):
        toggle, switch = net.add(f"Toggle{stage}", "E_T_FF"), net.add(f"Switch{stage}", "E_SWITCH")
        count, merge = net.add(f"Count{stage}", "E_CTUD_UDINT", PV="1000"), net.add(f"Merge{stage}", "E_MERGE")
        net.join(net.events, f"{toggle}.EO>{switch}.EI {switch}.EO0>{merge}.EI1 {switch}.EO1>{count}.CU {count}.CO>{merge}.EI2")
        net.join(net.events, f"Merge{stage - 1}.EO>{toggle}.CLK" if stage else "")
        net.join(net.data, f"{toggle}.Q>{switch}.G")
    return net.loop(rounds, "Toggle0.CLK", f"Merge{size - 1}.EO", f"Count{size - 1}.CV")


def control(size: int, rounds: int) -> Network:
    """Each stage is a low-pass filter with limits, made of five standard blocks."""
    net = Network()
    before = net.add("Input", "F_UDINT_TO_LREAL")
    net.join(net.data, "Round.CV>Input.IN")
    for stage in range(size):
        error, gain = net.add(f"Error{stage}", "F_SUB"), net.add(f"Gain{stage}", "F_MUL", IN2="LREAL#0.25")
        total, limit = net.add(f"Sum{stage}", "F_ADD"), net.add(f"Limit{stage}", "F_LIMIT", MN="LREAL#0.0", MX="LREAL#1.0E9")
        state = net.add(f"State{stage}", "LREAL2LREAL")
        row = [before, error, gain, total, limit, state]
        net.events += [(f"{a}.CNF", f"{b}.REQ") for a, b in zip(row, row[1:])]
        net.join(net.data, f"{before}.OUT>{error}.IN1 {state}.OUT>{error}.IN2 {error}.OUT>{gain}.IN1 {gain}.OUT>{total}.IN1")
        net.join(net.data, f"{state}.OUT>{total}.IN2 {total}.OUT>{limit}.IN {limit}.OUT>{state}.IN")
        before = state
    return net.loop(rounds, "Input.REQ", f"{before}.CNF", f"{before}.OUT")


def text(size: int, rounds: int) -> Network:
    """Each stage is the block MEDIAN, which is loops over arrays in Structured Text."""
    net = Network()
    for stage in range(size):
        name = net.add(f"Median{stage}", "MEDIAN")
        net.join(net.events, f"Median{stage - 1}.CNF>{name}.REQ" if stage else "")
        net.join(net.data, f"Median{stage - 1}.OUT>{name}.IN" if stage else f"Round.CV>{name}.IN")
    return net.loop(rounds, "Median0.REQ", f"Median{size - 1}.CNF", f"Median{size - 1}.OUT")


def blinky() -> Network:
    net = Network()
    net.add("Clock", "E_CYCLE", DT="T#10ms")
    net.add("Lamp", "E_T_FF")
    net.join(net.events, "START.COLD>Clock.START Clock.EO>Lamp.CLK")
    return net


def stopwatch(reads_clock: bool) -> Network:
    """Prints at each tick of a 1 ms cycle. FORTE has no block for the clock, but stamps each line."""
    net = Network()
    net.add("Clock", "E_CYCLE", DT="T#1ms")
    net.add("Now", "F_NOW_MONOTONIC" if reads_clock else "TIME2TIME")
    net.add("Print", "OUT_ANY_CONSOLE", QI="TRUE", LABEL="'NOW'")
    net.join(net.events, "START.COLD>Clock.START Clock.EO>Now.REQ Now.CNF>Print.REQ")
    net.join(net.data, "Now.>Print.IN" if reads_clock else "Now.OUT>Print.IN")
    return net


def plant(blocks: int) -> Network:
    """Machines of ten blocks, each with a cycle of its own."""
    net = Network()
    for machine in range(blocks // 10):
        clock = net.add(f"Clock{machine}", "E_CYCLE", DT=f"T#{10 + machine % 8 * 10}ms")
        net.join(net.events, f"START.COLD>{clock}.START")
        before = f"{clock}.EO"
        for step in range(3):
            toggle, permit = net.add(f"Toggle{machine}_{step}", "E_T_FF"), net.add(f"Permit{machine}_{step}", "E_PERMIT")
            count = net.add(f"Count{machine}_{step}", "E_CTU", PV="100")
            net.join(net.events, f"{before}>{toggle}.CLK {toggle}.EO>{permit}.EI {permit}.EO>{count}.CU")
            net.join(net.data, f"{toggle}.Q>{permit}.PERMIT")
            before = f"{count}.CUO"
    return net


def chain(blocks: int) -> Network:
    net = Network()
    for index in range(blocks):
        net.events.append((f"B{index - 1}.EO" if index else "START.COLD", net.add(f"B{index}", "E_T_FF") + ".CLK"))
    return net


def fan(blocks: int) -> Network:
    """One event and one wire lead to all blocks."""
    net = Network()
    net.join(net.events, f"START.COLD>{net.add('Source', 'E_T_FF')}.CLK")
    for index in range(blocks):
        net.join(net.events, f"Source.EO>{net.add(f'B{index}', 'E_D_FF')}.CLK")
        net.join(net.data, f"Source.Q>B{index}.D")
    return net


def nest(blocks: int, depth: int) -> str:
    """Subapplications inside each other, with the blocks spread over them as one chain."""
    pins = '<SubAppInterfaceList><SubAppEventInputs><SubAppEvent Name="IN"/></SubAppEventInputs></SubAppInterfaceList>'
    level = chain(blocks // depth)
    level.events[0] = ("IN", "B0.CLK")
    innermost = "\n".join(level.inside())
    level.events.append((f"B{blocks // depth - 1}.EO", "S.IN"))
    opening, closing = f'<SubApp Name="S">{pins}<SubAppNetwork>\n', "</SubAppNetwork></SubApp>\n"
    outer = ("\n".join(level.inside()) + opening) * (depth - 1)
    start = '<EventConnections><Connection Source="START.COLD" Destination="S.IN"/></EventConnections>'
    return system(opening + outer + innermost + closing * depth + start)
