"""A model seen as a tree: every component once, with its path, found without recursion."""

from collections.abc import Iterable
from typing import cast

from devs_kernel.core.bases import BaseAtomic, BaseCoupled, Component
from devs_kernel.core.errors import ModelError


class Hierarchy:
    """The components under a root.

    `atomics` and `coupleds` are in the order in which xdevs visits them, which every engine
    follows: at each level the coupled children first, then the atomic ones, and a parent after
    its children. `components` has them all, each parent before its children.
    """

    def __init__(self, root: Component) -> None:
        require_component(root)
        self.root = root
        self.components: list[Component] = [root]
        self.atomics: list[BaseAtomic] = [root] if isinstance(root, BaseAtomic) else []
        self.coupleds: list[BaseCoupled] = []
        self._names = {id(root): _plain_name(root)}
        stack: list[tuple[BaseCoupled, list[BaseAtomic] | None]] = []
        if isinstance(root, BaseCoupled):
            stack.append((root, None))
        while stack:
            model, atomics = stack.pop()
            if atomics is None:
                coupleds, atomics = self._children(model)
                self.components += model.components
                stack.append((model, atomics))
                stack += [(child, None) for child in reversed(coupleds)]
            else:
                self.atomics += atomics
                self.coupleds.append(model)

    def _children(self, model: BaseCoupled) -> tuple[list[BaseCoupled], list[BaseAtomic]]:
        children = model.components
        for child in children:
            if getattr(child, "parent", None) is not model or child is self.root:
                require_component(child)
                raise self._twice(model, child)
        if len(set(map(id, children))) < len(children):
            ids = list(map(id, children))
            raise self._twice(model, next(c for c in children if ids.count(id(c)) > 1))
        # isinstance is slow on xdevs' abstract classes, so one child of each class is tested.
        samples = dict(zip(map(type, children), children, strict=True))
        for child in samples.values():
            require_component(child)
        coupled = {cls for cls in samples if issubclass(cls, BaseCoupled)}
        return (
            cast(list[BaseCoupled], [child for child in children if type(child) in coupled]),
            cast(list[BaseAtomic], [child for child in children if type(child) not in coupled]),
        )

    def _twice(self, model: BaseCoupled, child: Component) -> ModelError:
        return ModelError(
            f"{self.path(model)}: the component {child.name!r} is in two places. "
            "Make a second one, and add each once, with add_component."
        )

    def path(self, component: Component) -> str:
        """The names from the root down, such as `shop.till`."""
        names = []
        while component is not self.root:
            assert component.parent is not None
            if id(component) not in self._names:
                self._name_children(component.parent)
            names.append(self._names[id(component)])
            component = component.parent
        return ".".join([self._names[id(component)], *reversed(names)])

    def _name_children(self, model: BaseCoupled) -> None:
        """xdevs lets siblings share a name. The second becomes `name#2`, to have its own path."""
        names = distinct(map(_plain_name, model.components))
        self._names.update(zip(map(id, model.components), names, strict=True))


def distinct(names: Iterable[str], form: str = "{}#{}") -> list[str]:
    """Return the names, with the lowest free number from 2 up added to each repeated one."""
    taken: dict[str, int] = {}
    for stem in names:
        name = stem
        while name in taken:
            taken[stem] += 1
            name = form.format(stem, taken[stem])
        taken[name] = 1
    return list(taken)


def _plain_name(component: Component) -> str:
    """Escape dots, so that a component named `a.b` and the child `b` of `a` differ in path."""
    return str(getattr(component, "name", "")).replace(".", "\\.")


def require_component(thing: object) -> None:
    if isinstance(thing, type) and issubclass(thing, Component):
        raise ModelError(f"{thing.__name__} is a class. Make a model of it: {thing.__name__}(...)")
    if not isinstance(thing, (BaseAtomic, BaseCoupled)):
        raise ModelError(f"{thing!r:.60} is not a model. Subclass Atomic or Coupled.")
    if not hasattr(thing, "in_ports"):
        raise ModelError(f"{type(thing).__name__}.__init__ must call super().__init__(name) first.")
