"""Resolving what a statement has at actors: `A.e`, `A.p`, and the same at each of `N[a..b]`."""

from qoreo.errors import refuse
from qoreo.expansion import shapes
from qoreo.expansion.frames import Frame
from qoreo.expansion.names import Resolver
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s


class Places:
    def __init__(self, resolver: Resolver, frame: Frame) -> None:
        self._resolver, self.frame = resolver, frame

    def actors(self, name: e.Name) -> list[str]:
        return [
            self.frame.actor_names.actor(each, name.span) for each in self._resolver.names(name, self.frame.context)
        ]

    def actor(self, name: e.Name) -> str:
        return self.frame.actor_names.actor(self.name(name, "actor"), name.span)

    def name(self, name: e.Name, noun: str) -> str:
        if len(names := self._resolver.names(name, self.frame.context)) != 1:
            help = "write the statement for one of them, inside a `for`"
            refuse("type-mismatch", name.span, f"expected one {noun}, but this range has {len(names)}", help=help)
        return names[0]

    def values(self, located: e.At) -> list[tuple[str, e.Expr]]:
        return [(actor, self.expression(actor, located.expr)) for actor in self.actors(located.actor)]

    def value(self, located: e.At) -> tuple[str, e.Expr]:
        return (actor := self.actor(located.actor)), self.expression(actor, located.expr)

    def expression(self, actor: str, expr: e.Expr) -> e.Expr:
        return self._resolver.expression(expr, self.frame.context, actor)

    def target(self, target: s.Target, shape: shapes.Shape = None) -> tuple[str, e.Pattern]:
        return (actor := self.actor(target.actor)), self.bind(actor, target.pattern, shape)

    def bind(self, actor: str, pattern: e.Pattern, shape: shapes.Shape = None) -> e.Pattern:
        resolved = self._resolver.pattern(pattern, self.frame.context, actor)
        if shape is not None or self.frame.shapes:
            self.frame.shapes.update(((actor, name), each) for name, each in shapes.bound(resolved, shape))
        return resolved

    def shape(self, actor: str, value: e.Expr) -> shapes.Shape:
        return shapes.of_expression(value, lambda name: self.frame.shapes.get((actor, name)), self._resolver.signature)
