"""The options of a script that was written for Bonmin: its own, and Ipopt's for its continuous solves."""

from auglag.ipopt.names import NAMES, OF_OTHER_BUILDS

_PREFIXES = ("bonmin.", "oa_decomposition.", "pump_for_minlp.", "rins.", "rens.", "local_branch.")
_OURS = {"allowable_fraction_gap": "gap", "node_limit": "max_nodes", "time_limit": "time_limit"}
_COMMON = {
    *("algorithm", "allowable_gap", "cutoff", "cutoff_decr", "integer_tolerance", "iteration_limit"),
    *("solution_limit", "node_comparison", "tree_search_strategy", "variable_selection", "milp_solver"),
    *("num_resolve_at_root", "num_resolve_at_node", "nlp_failure_behavior", "random_generator_seed"),
    *("bb_log_level", "bb_log_interval", "nlp_log_level", "oa_log_level", "milp_log_level", "lp_log_level"),
}
"""Those that scripts often give without the prefix."""


def from_bonmin(given: dict[str, str], *, has_integers: bool) -> tuple[dict[str, str], list[str]]:
    """The options under our names, and those that have no effect here. Any others pass as they are."""
    options, unused = {}, []
    for name, value in given.items():
        plain = name.removeprefix("bonmin.")
        is_ipopts = name in NAMES or name.startswith(OF_OTHER_BUILDS)
        if plain in _OURS or (has_integers and name == "tol"):
            options[_OURS.get(plain, "tolerance")] = value
        elif name.startswith(_PREFIXES) or (has_integers and (name in _COMMON or is_ipopts)):
            unused.append(name)
        else:
            options[name] = value
    return options, unused
