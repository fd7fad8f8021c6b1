"""Write a routing protocol for the `harness` testbed in Python 3.10 or later.

Subclass `Entry` for each kind of message and `Protocol` for the router's behaviour, and call `run`.
docs/protocols/python.md is the reference. `harness` supplies this module to a protocol that has no
copy of it in its own folder.
"""

from __future__ import annotations

# Every router starts an interpreter, so slow imports such as `typing` are left to type checkers.
import faulthandler
import gc
import heapq
import json
import os
import signal
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from random import Random
    from typing import Any, BinaryIO, ClassVar, Generic, Literal, NoReturn, TypeVar

    from typing_extensions import dataclass_transform

    Prefix = str
    Router = str
    T = TypeVar("T", bool, int, float, str)
    Json = dict[str, Any]
    Promise = Literal[
        "reachability",
        "shortest-path",
        "equal-cost-next-hops",
        "closer-next-hops",
        "feasible-next-hops",
        "ranked-next-hops",
        "onward-next-hops",
        "no-loop-at-rest",
        "no-loop-ever",
        "trees",
    ]
else:

    class Prefix(str):
        """In an entry's annotations, a name prefix such as "/video". Its values are strings."""

    class Router(str):
        """In an entry's annotations, a router's name. Its values are strings."""

    class Generic:
        def __class_getitem__(cls, _item):
            return cls

    def dataclass_transform(**_settings):
        return lambda cls: cls

    T = None

__all__ = ["Duration", "Entry", "Option", "Prefix", "Protocol", "Router", "Timer", "run"]

_VERSION = 1
_NANOSECONDS = 10**9
_INFINITY = float("inf")
# One turn may send this many entries. More is taken for an endless loop.
_MOST_SENDS = 500_000
# The exit status of a forked process whose router has ended, when another router may follow.
_AGAIN = 75
_SCALARS: dict[object, str] = {
    int: "number",
    float: "real",
    bool: "flag",
    str: "text",
    bytes: "bytes",
    Router: "router",
    Prefix: "prefix",
}
# In JSON, where bytes are hex digits.
_EMPTY: Json = {"number": 0, "real": 0.0, "flag": False, "text": "", "bytes": ""}
_STANDARD_FIELDS = {
    "prefix": "prefix",
    "router": "router",
    "distance": "number",
    "sequence": "number",
    "highest": "number",
    "digest": "number",
    "lifetime": "number",
    "links": "[link]",
    "prefixes": "[prefix]",
    "refresh": "flag",
}


class _Field:
    """One annotation of an entry: its type on the wire, and how its values become JSON and back."""

    def __init__(self, owner: str, name: str, annotation: Any) -> None:
        self.name = name
        self.container = getattr(annotation, "__origin__", None)
        parts = [part for part in getattr(annotation, "__args__", ()) if part is not Ellipsis]
        is_optional = len(parts) == 2 and type(None) in parts
        if is_optional:
            self.container, item = None, parts[1 - parts.index(type(None))]
        elif self.container in (list, tuple) and len(parts) == 1:
            item = parts[0]
        else:
            self.container, item = None, annotation
        is_link = name == "links" and getattr(item, "__args__", ()) == (Router, int)
        self.scalar = "link" if is_link else _SCALARS.get(item, "")
        self.type = f"[{self.scalar}]" if self.container else self.scalar
        self.empty = () if self.container else _EMPTY.get(self.scalar)
        if name == "distance":
            self.empty = None
        if not self.scalar:
            raise TypeError(
                f"{owner}.{name} cannot be {annotation}: a field is an int, float, bool, str, "
                "bytes, Router or Prefix, or a list or tuple of one of these"
            )
        if is_optional and self.empty is not None:
            raise TypeError(f"{owner}.{name} cannot be None: on the wire that is {self.empty!r}")
        if _STANDARD_FIELDS.get(name, self.type) != self.type:
            raise TypeError(f"{owner}.{name} is a standard field: a {_STANDARD_FIELDS[name]}")

    def to_json(self, value: Any) -> Any:
        if self.scalar == "real":
            for real in value if self.container else [value]:
                if not -_INFINITY < real < _INFINITY:
                    raise ValueError(f"`{self.name}` holds finite numbers, and {real} is not one")
        if not self.container:
            return value.hex() if self.scalar == "bytes" else value
        if isinstance(value, (str, bytes)):
            raise TypeError(f"`{self.name}` is a list, and {value!r} is not")
        return [item.hex() for item in value] if self.scalar == "bytes" else list(value)

    def from_json(self, value: Any) -> Any:
        if not self.container:
            return bytes.fromhex(value) if self.scalar == "bytes" else value
        if self.scalar in ("bytes", "link"):
            value = map(bytes.fromhex if self.scalar == "bytes" else tuple, value)
        return self.container(value)


@dataclass_transform(kw_only_default=True)
class Entry:
    """A kind of message. Its annotations are its fields, and `RouterLsa` is called `router-lsa`."""

    _kind: ClassVar[str] = ""
    _fields: ClassVar[dict[str, _Field]] = {}
    # Most fields are the same in JSON as in Python. These are the others, and what absent ones are.
    _converted: ClassVar[list[_Field]] = []
    _absent: ClassVar[Json] = {}

    def __init_subclass__(cls) -> None:
        words = "".join(f"-{c.lower()}" if c.isupper() else c for c in cls.__name__)
        cls._kind = words.lstrip("-")
        cls._fields = dict(cls._fields)
        for name, annotation in cls.__annotations__.items():
            if isinstance(annotation, str):
                annotation = eval(annotation, vars(sys.modules[cls.__module__]))
            cls._fields[name] = _Field(cls.__name__, name, annotation)
        fields = cls._fields.values()
        cls._converted = [
            field for field in fields if field.container or field.scalar in ("bytes", "real")
        ]
        cls._absent = {field.name: field.empty for field in fields}

    def __init__(self, **values: object) -> None:
        if values.keys() != self._fields.keys():
            for name in values.keys() - self._fields.keys():
                raise TypeError(f"{type(self).__name__} has no field `{name}`")
            for name in self._fields.keys() - values.keys():
                if not hasattr(self, name):
                    raise TypeError(f"{type(self).__name__} needs a value for `{name}`")
                values[name] = getattr(self, name)
        self.__dict__ = values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entry) and self._to_json() == other._to_json()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._fields)
        return f"{type(self).__name__}({values})"

    def _to_json(self) -> Json:
        named = dict(self.__dict__, kind=self._kind)
        for field in self._converted:
            named[field.name] = field.to_json(named[field.name])
        if named.get("distance") == _INFINITY:
            named["distance"] = None
        return named

    @classmethod
    def _from_json(cls, named: Json) -> Entry:
        entry = cls.__new__(cls)
        entry.__dict__ = values = cls._absent | named
        del values["kind"]
        for field in cls._converted:
            values[field.name] = field.from_json(values[field.name])
        return entry


class Option(Generic[T]):
    """A class attribute of a protocol that files can set. It has the type of its default.

    A string needs `choices`. The random tests try the values of `tested_with`.
    """

    def __init__(
        self,
        default: T,
        help: str = "",
        *,
        choices: Sequence[str] = (),
        tested_with: Sequence[T] = (),
    ) -> None:
        kinds = {bool: "switch", int: "count", float: "real", str: "word"}
        self._declaration: Json = {
            "type": kinds[type(default)],
            "default": default,
            "help": help,
            "choices": list(choices),
            "tested_with": list(tested_with),
        }

    def __set_name__(self, _owner: object, name: str) -> None:
        self._declaration["name"] = name.replace("_", "-")

    def __get__(self, protocol: Protocol, _owner: object) -> T:
        value: T = protocol._router.options[self._declaration["name"]]
        return value


class Duration(Option[float]):
    """An option that files write as a time, such as 500ms. Here it is in seconds."""

    def __init__(self, default: float, help: str = "", *, tested_with: Sequence[float] = ()):
        super().__init__(float(default), help)
        self._declaration["type"] = "duration"
        self._declaration["default"] = round(default * _NANOSECONDS)
        self._declaration["tested_with"] = [round(span * _NANOSECONDS) for span in tested_with]

    def __get__(self, protocol: Protocol, owner: object) -> float:
        return super().__get__(protocol, owner) / _NANOSECONDS


class Timer:
    """A call that `Protocol.after` has put off."""

    def __init__(self, action: Callable[[], object], waiting: set[Timer]) -> None:
        self._action: Callable[[], object] | None = action
        self._waiting = waiting

    def cancel(self) -> None:
        self._action = None
        self._waiting.discard(self)


class Protocol:
    """One router's part in a protocol. `__init__` takes no argument, and may use all that is here."""

    entries: ClassVar[Sequence[type[Entry]]] = ()
    promises: ClassVar[Sequence[Promise]] = ()
    #: The kind of coordinates that every router must be given.
    needs_coordinates: ClassVar[Literal["hyperbolic", "geographic", "plane"] | None] = None
    #: The name of the option that limits ranked next hops.
    next_hop_limit: ClassVar[str | None] = None
    #: Whether it reports all its work with `count`. If not, its operations are unknown.
    counts_operations: ClassVar[bool] = False
    #: Whether it draws from `random`. Repetitions of an experiment then always differ.
    uses_random: ClassVar[bool] = False
    #: Files that it opens, or imports late, by their paths from its folder.
    files: ClassVar[Sequence[str]] = ()
    #: The seconds that it may take over one turn.
    patience: ClassVar[float] = 10

    #: This router's name.
    name: Router
    #: The cost of the link to each neighbour that is up.
    neighbours: dict[Router, int]
    #: The prefixes that this router anchors. Their routes are set for it.
    anchored: set[Prefix]
    coordinates: tuple[float, ...]
    #: Set it while work is under way that may change a route, and no timer or entry shows that.
    busy: bool = False
    #: The seconds for which a router waits, after a change, before it counts as being at rest.
    quiet_time: float | None = None
    _router: _Router

    def __init_subclass__(cls) -> None:
        for name in vars(cls):
            if name.startswith("on_") and not hasattr(Protocol, name):
                known = ", ".join(known for known in vars(Protocol) if known.startswith("on_"))
                raise TypeError(f"{cls.__name__}.{name} would never be called; there are {known}")

    def on_neighbour_up(self, neighbour: Router) -> None:
        """An adjacency has begun. The neighbour remembers nothing of an earlier one."""

    def on_neighbour_down(self, neighbour: Router) -> None:
        """An adjacency has ended."""

    def on_cost_change(self, neighbour: Router) -> None:
        """The link to the neighbour has another cost."""

    def on_prefix(self, prefix: Prefix) -> None:
        """This router has begun or ceased to anchor the prefix."""

    def on_entry(self, neighbour: Router, entry: Any) -> None:
        """An entry has come. Within an adjacency, each comes once, and they come in order."""

    def settle(self) -> None:
        """All inputs that were waiting have been handled, and nothing has left yet."""

    def stored(self) -> tuple[int, int] | None:
        """How many (prefix, anchor) pairs and how many records it holds, if it can tell."""
        return None

    @property
    def now(self) -> float:
        """The network's time, in seconds."""
        return self._router.now / _NANOSECONDS

    @property
    def random(self) -> Random:
        """Random numbers that follow from the run's seed."""
        if not self.uses_random:
            raise RuntimeError("a protocol that draws random numbers has `uses_random = True`")
        if self._router.random is None:
            from random import Random

            self._router.random = Random(self._router.seed)
        return self._router.random

    def send(self, to: Router | Iterable[Router], entry: Entry) -> None:
        """Sends an entry to one neighbour, or to several."""
        self._router.send(to, entry._to_json())

    def set_route(
        self,
        prefix: Prefix,
        next_hops: Iterable[Router],
        *,
        distance: int | None = None,
        anchor: Router | None = None,
        feasible_distance: int | None = None,
        refresh: bool = False,
    ) -> None:
        """Forwards the prefix through these neighbours, the best first. With none, it has no route.

        Give `distance`, the sum of the links' costs, and `anchor` only if the protocol knows them.
        """
        if prefix not in self.anchored:
            ports = self._router.next_hops(next_hops) or None
            change = _route(prefix, ports, distance, anchor)
            if feasible_distance is not None or refresh:
                change.update(feasible_distance=feasible_distance, refresh=refresh)
            self._router.set_route(change)

    def set_root(self, prefix: Prefix, root: Router | None, next_hop: Router | None = None) -> None:
        """Says which anchor is the root of the prefix's tree, and gives a shortest way to it."""
        ports = self._router.next_hops([] if next_hop is None else [next_hop])
        self._router.roots.append(_route(prefix, None if root is None else ports, None, root))

    def after(
        self, seconds: float, action: Callable[[], object], *, background: bool = False
    ) -> Timer:
        """Calls `action` later. Until then the network is not at rest, unless it is `background`."""
        if background and self.quiet_time is None:
            raise RuntimeError(
                "a protocol with a background timer sets `quiet_time`: longer than its period if "
                "the timer spreads news, and 0 if it never leads to a new route"
            )
        return self._router.add_timer(round(seconds * _NANOSECONDS), action, background)

    def count(self, work: Literal["paths", "prefixes", "database"], passes: int = 1) -> None:
        """Counts passes through the loops of the route computation."""
        operations = self._router.operations
        operations[work] = operations.get(work, 0) + passes


def _route(prefix: Prefix, ports: list[int] | None, distance: Any, anchor: Router | None) -> Json:
    if ports is None:
        return {"prefix": prefix, "next_hops": None}
    distance = None if distance == _INFINITY else distance
    return {"prefix": prefix, "next_hops": ports, "distance": distance, "anchor": anchor}


class _Router:
    """Stands in for the router: it hands each input to the protocol, and gathers the answer."""

    def __init__(self, protocol_class: type[Protocol], turn: Json) -> None:
        start = turn["start"]
        self.now: int = turn["now"]
        self.seed: int = start["seed"]
        self.options: Json = start["options"]
        self.random: Random | None = None
        self.kinds = {entry._kind: entry for entry in protocol_class.entries}
        # Of every neighbour that has ever been up, since a route may outlive its adjacency.
        self.ports: dict[Router, int] = {}
        self.names: dict[int, Router] = {}
        # Of those that are up now.
        self.live: dict[Router, int] = {}
        self.table: dict[Prefix, Json] = {}
        self.timers: list[tuple[int, int, Timer]] = []
        self.timers_set = 0
        self.foreground: set[Timer] = set()
        self.routes: list[Json] = []
        self.roots: list[Json] = []
        self.sends: list[Json] = []
        self.operations: dict[str, int] = {}
        self.handling: int | None = None
        self.last_change = self.now
        if "random" in sys.modules:
            sys.modules["random"].seed(f"{self.seed} {start['name']}")
        self.protocol = protocol = protocol_class.__new__(protocol_class)
        protocol._router = self
        protocol.name, protocol.coordinates = start["name"], tuple(start["coordinates"])
        protocol.neighbours, protocol.anchored = {}, set()
        protocol_class.__init__(protocol)

    def take_turn(self, turn: Json) -> Json:
        self.now = turn["now"]
        for self.handling, event in enumerate(turn["inputs"]):
            self.handle(event)
        self.handling = None
        if turn["settle"]:
            self.ring_timers()
            self.protocol.settle()
        if self.routes or self.roots:
            self.last_change = self.now
        answer = {
            "turn": turn["turn"],
            "routes": self.routes,
            "roots": self.roots,
            "send": self.sends,
            "operations": self.operations,
            "timer": self.next_timer(),
            "busy": bool(self.protocol.busy or self.foreground),
            "busy_until": self.last_change + round((self.protocol.quiet_time or 0) * _NANOSECONDS),
        }
        self.routes, self.roots, self.sends, self.operations = [], [], [], {}
        if turn.get("report") and (stored := self.protocol.stored()) is not None:
            answer["stored"] = {"anchors": stored[0], "records": stored[1]}
        return answer

    def handle(self, event: Json) -> None:
        protocol, kind = self.protocol, event["type"]
        if kind == "entry":
            entry_class = self.kinds.get(event["entry"]["kind"])
            if entry_class is not None:
                protocol.on_entry(self.names[event["port"]], entry_class._from_json(event["entry"]))
            return
        if kind != "timer":
            self.last_change = self.now
        if kind == "up":
            self.ports[event["name"]] = self.live[event["name"]] = event["port"]
            self.names[event["port"]] = event["name"]
            protocol.neighbours[event["name"]] = event["cost"]
            protocol.on_neighbour_up(event["name"])
        elif kind == "down":
            name = self.names[event["port"]]
            del protocol.neighbours[name], self.live[name]
            protocol.on_neighbour_down(name)
        elif kind == "cost":
            protocol.neighbours[self.names[event["port"]]] = event["cost"]
            protocol.on_cost_change(self.names[event["port"]])
        elif kind == "prefix":
            prefix = event["prefix"]
            (protocol.anchored.add if event["anchored"] else protocol.anchored.discard)(prefix)
            self.set_route(_route(prefix, [] if event["anchored"] else None, 0, protocol.name))
            protocol.on_prefix(prefix)

    def next_hops(self, neighbours: Iterable[Router]) -> list[int]:
        if isinstance(neighbours, str):
            raise TypeError(f"next hops are a list: write [{neighbours!r}]")
        try:
            return [self.ports[neighbour] for neighbour in neighbours]
        except KeyError as error:
            raise ValueError(f"{error} is not a neighbour of {self.protocol.name!r}") from None

    def set_route(self, change: Json) -> None:
        old = self.table.pop(change["prefix"], None)
        new = None if change["next_hops"] is None else change
        if new is not None:
            self.table[change["prefix"]] = new
        if new != old:
            self.routes.append(change)

    def send(self, to: Router | Iterable[Router], named: Json) -> None:
        try:
            ports = [self.live[to]] if isinstance(to, str) else [self.live[name] for name in to]
        except KeyError as error:
            raise ValueError(f"{error} is not now a neighbour of {self.protocol.name!r}") from None
        if len(self.sends) >= _MOST_SENDS:
            raise RuntimeError(f"it floods: it sent {_MOST_SENDS} entries in one turn")
        if ports:
            self.sends.append({"ports": ports, "entry": named})

    def add_timer(self, delay: int, action: Callable[[], object], background: bool) -> Timer:
        timer = Timer(action, self.foreground)
        self.timers_set += 1
        # It never rings in the turn that sets it, so a timer that sets itself lets the turn end.
        heapq.heappush(self.timers, (self.now + max(delay, 1), self.timers_set, timer))
        if not background:
            self.foreground.add(timer)
        return timer

    def next_timer(self) -> int | None:
        while self.timers and self.timers[0][2]._action is None:
            heapq.heappop(self.timers)
        return self.timers[0][0] if self.timers else None

    def ring_timers(self) -> None:
        while self.timers and self.timers[0][0] <= self.now:
            timer = heapq.heappop(self.timers)[2]
            action = timer._action
            timer.cancel()
            if action is not None:
                action()


def _own_folder() -> str:
    return os.path.dirname(os.path.realpath(sys.argv[0]))


def _imported_files() -> tuple[set[str], set[str]]:
    """The modules from the protocol's own folder, and the others that are not Python's own."""
    own, others = set(), set()
    folder = _own_folder() + os.sep
    for name, module in list(sys.modules.items()):
        package, path = name.split(".")[0], getattr(module, "__file__", None)
        if not path or package == "__main__":
            continue
        relative = path.removeprefix(folder)
        if relative.split(os.sep)[0].split(".")[0] == package:
            own.add(relative)
        elif package not in sys.stdlib_module_names and name != __name__ and os.path.isfile(path):
            others.add(os.path.abspath(path))
    return own, others


def _declaration(protocol_class: type[Protocol]) -> Json:
    for key in ("entries", "promises", "files"):
        if not isinstance(getattr(protocol_class, key), (list, tuple)):
            raise TypeError(f"`{key}` is a tuple, which needs a comma after a single item")
    fields: dict[str, str] = {}
    for entry in protocol_class.entries:
        for name, field in entry._fields.items():
            if name not in _STANDARD_FIELDS and fields.setdefault(name, field.type) != field.type:
                raise TypeError(f"the field `{name}` must have one type in all entries")
    attributes: Json = {}
    for base in reversed(protocol_class.__mro__):
        attributes.update(vars(base))
    own_files, libraries = _imported_files()
    options = [value for value in attributes.values() if isinstance(value, Option)]
    return {
        "version": _VERSION,
        "entries": [entry._kind for entry in protocol_class.entries],
        "fields": [{"name": name, "type": field_type} for name, field_type in fields.items()],
        "promises": protocol_class.promises,
        "options": [option._declaration for option in options],
        "next_hop_limit": protocol_class.next_hop_limit,
        "coordinates": protocol_class.needs_coordinates,
        "counts_operations": protocol_class.counts_operations,
        "uses_random": protocol_class.uses_random,
        "files": sorted({*protocol_class.files, *own_files}),
        "libraries": sorted(libraries),
        "patience": protocol_class.patience,
        "reusable": True,
    }


def _take_channel() -> tuple[BinaryIO, BinaryIO]:
    """Moves the conversation off the standard streams, where `print` and `input` cannot touch it."""
    sys.stdout.flush()
    channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return channel


def _failure(error: Exception, router: _Router | None) -> Json:
    """Prints the protocol's part of the traceback, and gives the answer that reports it."""
    import traceback

    frames = traceback.extract_tb(error.__traceback__)
    lines = traceback.format_list([frame for frame in frames if frame.filename != __file__])
    summary = traceback.format_exception_only(error)
    sys.stderr.write("".join(lines + summary).replace(_own_folder() + os.sep, ""))
    return {"error": summary[-1].strip(), "input": router.handling if router else None}


def _converse(
    protocol_class: type[Protocol], declaration: Json, channel: tuple[BinaryIO, BinaryIO]
) -> int:
    """Serves one router, and gives the exit status."""
    turns, answers = channel
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode

    def say(text: str) -> None:
        sys.stderr.flush()
        answers.write(f"\x1e{text}\n".encode())
        answers.flush()

    say(encode(declaration))
    router = None
    for line in turns:
        turn = json.loads(line)
        if "again" in turn:
            return _AGAIN
        try:
            router = router or _Router(protocol_class, turn)
            answer = encode(router.take_turn(turn))
        except Exception as error:  # noqa: BLE001 - whatever it is, the router reports it.
            say(encode(_failure(error, router)))
            return 1
        say(answer)
    return 0


def _fork_for_each_router() -> None:
    """Returns in a new process for each router, so that none sees what an earlier one has left."""

    def end_child(_signal: int, _frame: object) -> None:
        # A child that was sent the signal too is now printing where it was.
        time.sleep(0.2)
        os.kill(child, signal.SIGKILL)

    while child := os.fork():
        signal.signal(signal.SIGTERM, end_child)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if status < 0:
            os.kill(os.getpid(), -status)
        if status != _AGAIN:
            os._exit(abs(status))


def run(protocol_class: type[Protocol]) -> NoReturn:
    """Runs the protocol for one router. It is the last line of a protocol's file."""
    declaration = _declaration(protocol_class)
    if sys.stdin.isatty():
        sys.exit(f"This is a protocol. Try: harness selftest --protocol {sys.argv[0]}")
    channel = _take_channel()
    # A turn makes thousands of small objects, and looking for cycles after every 700 is slow.
    gc.freeze()
    gc.set_threshold(50_000)
    if os.environ.get("ICN_REUSE"):
        _fork_for_each_router()
    # A protocol that hangs is sent SIGTERM, and then says where it was.
    faulthandler.register(signal.SIGTERM, all_threads=False, chain=True)
    os._exit(_converse(protocol_class, declaration, channel))
