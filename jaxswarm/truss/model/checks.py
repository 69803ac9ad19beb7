"""Checks that the parts of a truss model fit together."""

from collections.abc import Iterable, Mapping

from jaxswarm.errors import InputError, suggest
from jaxswarm.files.schema import plain_key
from jaxswarm.truss.model.combinations import check_combinations
from jaxswarm.truss.model.schema import Limits, Model

MOST_MEMBERS = 50_000
_MOST_DOFS = 50_000


def check_model(model: Model) -> None:
    _check_size(model)
    check_coordinates(model)
    _check_geometry(model)
    _check_actions(model)
    check_combinations(model)
    _check_frequencies(model.limits)


def unknown(where: str, kind: str, label: str, known: Iterable[str]) -> InputError:
    """The error for a label that the model does not define."""
    known = list(known)
    numbered = known == [str(i + 1) for i in range(len(known))] and known
    hint = f"they are numbered 1 to {len(known)}" if numbered else suggest(label, known)
    return InputError(f"{where} names {kind} {label}, which does not exist; {hint}")


def check_nodes(model: Model, where: str, nodes: Iterable[str], axes: str = "") -> None:
    for node in nodes:
        if node not in model.nodes:
            raise unknown(where, "node", node, model.nodes)
    if "z" in axes and model.dim == 2:
        raise InputError(f"{where} names axis z, but the truss is 2-D")


def check_coordinates(model: Model) -> None:
    for node, at in model.nodes.items():
        if len(at) != model.dim or model.dim not in (2, 3):
            raise InputError(f"node {node} is {at}; give all nodes 2 or all 3 coordinates")


def check_vector(model: Model, where: str, vector: list[float]) -> None:
    if len(vector) != model.dim:
        raise InputError(f"{where}: give {model.dim} components")


def _check_vectors(model: Model, where: str, by_node: Mapping[str, list[float]]) -> None:
    check_nodes(model, where, by_node)
    for node, vector in by_node.items():
        check_vector(model, f"{where}, node {node}", vector)


def _dofs(model: Model) -> int:
    return len(model.nodes) * model.dim - sum(len(set(axes)) for axes in model.supports.values())


def _check_size(model: Model) -> None:
    if (dofs := _dofs(model)) > _MOST_DOFS:
        raise InputError(f"the truss has {dofs:,} degrees of freedom; the limit is {_MOST_DOFS:,}")
    if len(model.members) > MOST_MEMBERS:
        raise InputError(
            f"the truss has {len(model.members):,} members; the limit is {MOST_MEMBERS:,}"
        )


def _check_geometry(model: Model) -> None:
    for number, shape in enumerate(model.shapes, 1):
        where = f"shape {number}"
        check_nodes(model, where, shape.nodes + shape.mirror, shape.axis or "")
        if shape.bounds[0] > shape.bounds[1]:
            raise InputError(f"{where} has reversed bounds; put the lower one first")
        if shape.axis == "radius" and shape.bounds[0] < 0:
            raise InputError(f"{where} allows a negative radius; raise its lower bound")
        if model.dim == 2 and shape.around not in (None, "z"):
            raise InputError(f"{where}: in 2-D a radius is from a point; leave out around")
        for direction in shape.direction:
            check_vector(model, f"the direction of {where}", direction)
        if shape.centre is not None:
            check_vector(model, f"the centre of {where}", shape.centre)
    moving = {node for shape in model.shapes for node in shape.nodes + shape.mirror}
    for member, (a, b, *_) in model.members.items():
        check_nodes(model, f"member {member}", (a, b))
        if a == b or (model.nodes[a] == model.nodes[b] and not {a, b} & moving):
            raise InputError(f"member {member} has zero length: nodes {a} and {b} coincide")


def _check_actions(model: Model) -> None:
    limits, dim = model.limits, model.dim
    check_nodes(model, "supports", model.supports, "".join(model.supports.values()))
    _check_vectors(model, "springs", model.springs)
    for node, normals in model.rollers.items():
        for normal in normals:
            _check_vectors(model, "rollers", {node: normal})
    check_nodes(model, "masses", model.masses)
    check_nodes(model, "limits", limits.displacement_nodes or (), limits.displacement_axes or "")
    if not _dofs(model):
        raise InputError("supports fix every node on every axis; free at least one")
    if (limits.displacement_nodes or limits.displacement_axes) and limits.displacement is None:
        raise InputError(
            "limits say where to limit displacement but not how much; add displacement"
        )
    if model.self_weight is not None and len(model.self_weight) != dim:
        raise InputError(
            f"self_weight must have {dim} components, such as {[0] * (dim - 1) + [-9.81]}"
        )
    for number, case in enumerate(model.load_cases, 1):
        for key in {"temperature", "settlements"} & {
            plain_key(node) for node in case.forces if node not in model.nodes
        }:
            form = "a number, or a table by member" if key == "temperature" else "a table by node"
            raise InputError(f"load case {number} has a list for {key}; give {form}")
        _check_vectors(model, f"load case {number}", case.forces)
        _check_vectors(model, f"the settlements of load case {number}", case.settlements)


def _check_frequencies(limits: Limits) -> None:
    for mode in limits.frequency_min.keys() & limits.frequency_max.keys():
        if limits.frequency_min[mode] > limits.frequency_max[mode]:
            raise InputError(f"frequency_min of mode {mode} is above its frequency_max")
    if "frequency_tolerance" in limits.model_fields_set and not limits.frequency:
        raise InputError("frequency_tolerance is for frequencies that are held; add frequency")
    floors, ceilings = limits.floors, limits.ceilings
    for mode in limits.frequency:
        if mode in limits.frequency_min or mode in limits.frequency_max:
            raise InputError(f"frequency {mode} is both held and limited; keep one")
        clashes = [m for m, f in floors.items() if m < mode and f > ceilings[mode]]
        clashes += [m for m, f in ceilings.items() if m > mode and f < floors[mode]]
        for other in clashes:
            raise InputError(
                f"frequency {mode} cannot be held there within the limit of frequency {other}; "
                "modes count from the lowest frequency"
            )
