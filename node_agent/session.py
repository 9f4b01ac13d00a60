"""An agent's dealings with one orchestrator: a question about its state, or one run from start to end."""

from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from node_agent.answers import Cancellation, complete_survey, join_queue
from node_agent.monitoring.journal import Journal
from node_agent.processes.nursery import Child, Nursery
from node_agent.settings import CONTESTED_SILENCE
from node_agent.sharing.orders import Allowance
from node_agent.sharing.queue import Entry
from node_agent.sharing.runs import OpenRun, Runs
from node_agent.sharing.users import User
from qoreo import __version__
from qoreo.errors import Outage, RunError
from qoreo.limits import MAX_ACTORS
from qoreo.wire import messages as m
from qoreo.wire.stream import Stream
from qoreo.wire.timing import DEFAULT_TIMEOUT, GRACE_AFTER_FAULT, patience

_INSPECTOR = "<inspector>"
INSPECTION_SECONDS = 60.0  # the first includes the start of the fork server, on a machine that may be loaded


class Session:
    """It is `over` once its stream has closed and its processes have gone. Any `RunError` in it ends its run."""

    def __init__(self, user: User, nursery: Nursery, runs: Runs, journal: Journal) -> None:
        self.stream = Stream(m.AT_AGENT, self._receive, self._broken)
        self._user, self._nursery, self._settings, self._runs = user, nursery, nursery.settings, runs
        self._journal = journal
        self._run: OpenRun | None = None
        self._question: m.Inspect | m.ListRuns | m.Cancel | None = None
        self._allowance: Allowance | None = None
        self._cancellation: Cancellation | None = None
        self._patience = patience(DEFAULT_TIMEOUT)
        self._age = self._running_for = 0.0
        self._children: dict[str, Child] = {}
        self._unconnected: set[str] = set()
        self._leaving: set[str] = set()  # the children whose end is no news
        self._greeted = self._stopping = self._closing = self._ended = False

    @property
    def over(self) -> bool:
        return self.stream.closed and not self._children

    def tick(self, seconds: float) -> None:
        if self.stream.closed:
            return
        self.stream.tick(seconds)
        self._age += seconds
        self._running_for += seconds if self._run and self._run.running else 0.0
        if self._run and not self._stopping and not self._settings.max_silence:
            self._runs.queue.mark(self._run.entry, self.stream.silence > CONTESTED_SILENCE)
        limit, inspection = self._settings.run_time, max(INSPECTION_SECONDS, self._patience)
        if self.stream.silence > (allowed := self._allowed_silence()):
            self.close(m.Failed(None, f"the orchestrator was silent for {allowed:g} s", cause="silence"))
        elif self._age > inspection and _INSPECTOR in self._children.keys() - self._leaving:
            hang = f"it has looked for its back ends for {inspection:g} s; does a plugin hang when it is imported?"
            self._refuse(RunError(hang))
        elif limit and self._running_for > limit:
            advice = "its operator can raise `--run-time`"
            self._refuse(RunError(f"the run reached this agent's limit of {limit:g} s; {advice}"))
        self._confirm_cancelled()

    def close(self, why: m.Failed) -> None:
        """Ends the run, and then the stream."""
        self._closing = True
        self._fail(why)
        self._check_ended()

    def _allowed_silence(self) -> float:
        limit, run = self._settings.max_silence, self._run
        if not limit and run and self.stream.silence > CONTESTED_SILENCE and self._runs.queue.is_in_the_way(run.entry):
            limit = CONTESTED_SILENCE
        return min(self._patience, limit or self._patience)

    def _broken(self, reason: str | None) -> None:
        self._journal.broken(reason)
        if self._run:
            self._refuse(Outage("the connection to the orchestrator has closed"))
        else:
            self._stop(GRACE_AFTER_FAULT)

    def _receive(self, orders: Sequence[m.Order]) -> None:
        for order in orders:
            if self._stopping:
                return
            try:
                self._obey(order)
            except RunError as refusal:
                self._refuse(refusal)

    def _obey(self, order: m.Order) -> None:
        run, allowance = self._run, self._allowance
        match order:
            case m.Greeting() if not self._greeted:
                self._greet(order)
            case m.Open() if self._greeted and not run and not self._question:
                self._open(order)
            case m.Inspect() if self._greeted and not self._question and order.survey == (run is None):
                self._question = order
                self._start(_INSPECTOR, order)
            case m.ListRuns() if self._greeted and not self._question and not run:
                self._question = order
                self.stream.send(m.Listing(self._runs.listed()))
            case m.Cancel() if self._greeted and not self._question and not run:
                self._question, self._cancellation = order, Cancellation(order.run, self._user, self._runs)
                self._confirm_cancelled()
            case m.Place() if run:
                self._runs.queue.place(run.entry, order.ticket)
            case m.StartActor() | m.StartController() if run and allowance and run.entry.admitted:
                run.running = True
                self._start(order.worker, allowance.start(order))
                self._unconnected.add(order.worker)
            case m.Connect() if allowance and order.worker in self._unconnected and order.worker in self._children:
                self._unconnected.remove(order.worker)
                self._children[order.worker].pipe.send(allowance.connect(order))
            case m.Grant() if run and run.entry.admitted and not self._unconnected:
                for name, child in self._children.items():
                    if name not in (m.CONTROLLER, _INSPECTOR):
                        child.pipe.send(order)
            case m.Progress() if run and run.entry.admitted:
                run.shots = order.shots
            case m.Stop():
                self._journal.stopped(order)
                self._stop(order.grace)
            case _:
                raise RunError(f"the order `{type(order).__name__}` came out of turn")

    def _greet(self, theirs: m.Greeting) -> None:
        ours = m.Greeting(m.PROTOCOL, __version__)
        self.stream.send(ours)
        self.stream.flush()
        if theirs != ours:
            self._journal.mismatched(theirs)
            self._stopping = True
        self._greeted = True

    def _open(self, order: m.Open) -> None:
        user = self._user
        run = OpenRun(order, user.key, Entry(order.run, user.title(order.user), self._tell, self._refuse), order.shots)
        self._runs.add(run)
        self._run, self._patience = run, patience(order.timeout)
        self._journal.opened(run)

    def _tell(self, news: m.Waiting | m.Turn) -> None:
        if self._run and not self._stopping:
            if isinstance(news, m.Turn):
                self._journal.admitted(self._run.entry.claims)
            else:
                self._journal.waiting(news)
            self.stream.send(news)

    def _confirm_cancelled(self) -> None:
        if self._cancellation and (listing := self._cancellation.answer()):
            self._cancellation = None
            self.stream.send(listing)

    def _start(self, name: str, order: m.Order) -> None:
        if name in self._children:
            raise RunError(f"a second order to start `{name}` came out of turn")
        if len(self._children) > MAX_ACTORS + 1:
            raise RunError(f"a run may have at most {MAX_ACTORS} actors")
        try:
            child = self._nursery.fork(self._patience, partial(self._relay, name), partial(self._child_ended, name))
        except OSError as error:
            raise Outage(f"the agent cannot start another process: {error.strerror}") from None
        self._children[name] = child
        child.pipe.send(order)

    def _relay(self, name: str, report: m.Report) -> None:
        self._journal.reported(name, report)
        if isinstance(report, (m.Offer, m.Failed)):
            self._leaving.add(name)
        try:
            self.stream.send(self._complete(report) if isinstance(report, m.Offer) else report)
        except RunError as refusal:
            self._refuse(refusal)

    def _complete(self, offer: m.Offer) -> m.Offer:
        if not (run := self._run) or not isinstance(self._question, m.Inspect):
            return complete_survey(offer, self._runs, self._settings.max_runs, self._settings.max_queue)
        self._allowance, run.nodes = Allowance(self._question, offer.hosting, self._settings), tuple(offer.hosting)
        offer = replace(offer, max_silence=self._settings.max_silence or CONTESTED_SILENCE)
        return offer if self._stopping else join_queue(offer, run, self._runs)

    def _child_ended(self, name: str, how: RunError) -> None:
        del self._children[name]
        if name == _INSPECTOR and name not in self._leaving:
            self._refuse(type(how)(f"the process that looks for back ends {how}"))
        elif not self._stopping and name not in self._leaving:
            self._relay(name, m.Failed.of(name, type(how)(f"its process {how}")))
        self._check_ended()

    def _refuse(self, error: RunError) -> None:
        self._fail(m.Failed.of(None, error))

    def _fail(self, failed: m.Failed) -> None:
        if not self._stopping:
            self._journal.failed(failed)
            self.stream.send(failed)
            self._stop(GRACE_AFTER_FAULT)

    def _stop(self, grace: float) -> None:
        self._stopping = True
        if self._run:
            self._runs.queue.mark(self._run.entry, leaving=True)
        for child in self._children.values():
            child.pipe.send(m.Stop(grace))
            self._nursery.kill(child, grace)
        self._check_ended()

    def _check_ended(self) -> None:
        if not self._stopping or self._children:
            return
        if not self._ended:
            self._ended = True
            self.stream.send(m.Ended())
            self._journal.ended()
            if self._run:
                self._runs.remove(self._run)
        if self._closing:
            self.stream.close()
