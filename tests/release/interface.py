"""Describes the public interface as plain data, and finds where one description breaks another."""

import ast
import dataclasses
import importlib
import inspect
import pkgutil

import typer

import pdflow
import pdflow.compat
import pdflow.problems
from pdflow._cli import app

_PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__")


def public_objects():
    """Every public function and class, by its dotted name."""
    problems = [found.name for found in pkgutil.iter_modules(pdflow.problems.__path__) if found.name[0] != "_"]
    modules = [pdflow, pdflow.compat, *(importlib.import_module(f"pdflow.problems.{name}") for name in problems)]
    return {f"{each.__name__}.{name}": getattr(each, name) for each in modules for name in getattr(each, "__all__", ())}


def describe():
    return describe_objects(public_objects()) | describe_commands(app)


def describe_objects(objects):
    described = {}
    for name, value in objects.items():
        if inspect.isclass(value):
            described |= _describe_class(name, value, objects.values())
        else:
            described[name] = {"call": _parameters(value)} if callable(value) else {}
    return described


def _describe_class(name, cls, public):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    made = {field.name: f"{field.default_factory.__name__}()" for field in fields if callable(field.default_factory)}
    is_error = issubclass(cls, Exception)
    # Attributes that a constructor sets show only on an instance.
    sample = cls("message") if is_error else cls([], [], [], []) if cls is pdflow.Network else cls
    names = {*dir(sample), *(field.name for field in fields)} - set(dir(Exception) if is_error else ())
    names = sorted(each for each in names if each[0] != "_" or each in _PROTOCOLS)
    methods = [each for each in names if inspect.isroutine(getattr(cls, each, None))]
    bases = [base.__name__ for base in cls.__mro__[1:-1] if base in public or base.__module__ == "builtins"]
    facts = {
        "call": _parameters(cls, made) if inspect.isfunction(cls.__init__) or not is_error else "*args",
        "is": bases + ["dataclass"] * bool(fields),
        "fields": [each for each in getattr(cls, "__match_args__", ()) if each[0] != "_"],
        "has": [each for each in names if each not in methods],
        "exit_code": getattr(cls, "exit_code", None),
    }
    described = {name: {key: value for key, value in facts.items() if value or key == "call"}}
    for method in methods:
        # Python calls a protocol's methods by position, so only their presence matters.
        described[f"{name}.{method}"] = {} if method in _PROTOCOLS else {"call": _parameters(getattr(cls, method))}
    return described


def _parameters(function, made=None):
    """The parameters as they would be typed, without annotations. `made` has the defaults that a factory makes."""
    parameters = inspect.signature(function).parameters.values()
    private = [each.name for each in parameters if each.name[0] == "_" and each.default is not each.empty]
    kept = [each.replace(annotation=each.empty) for each in parameters if each.name not in ("self", *private)]
    text = str(inspect.Signature(kept))[1:-1]
    for name, default in (made or {}).items():
        text = text.replace(f"{name}=<factory>", f"{name}={default}")
    return text


def describe_commands(app):
    """Arguments go by their place, since nobody types their names. An option has an entry for each spelling."""
    group = typer.main.get_command(app)
    described = {}
    for name, command in {"pdflow": group, **{f"pdflow {key}": each for key, each in group.commands.items()}}.items():
        settings = group.context_settings | command.context_settings
        required, place = [], 0
        described[name] = {"help": settings.get("help_option_names", ["--help"]), "requires": required}
        for each in command.params:
            facts = {"takes": 0 if getattr(each, "is_flag", False) else each.nargs}
            facts |= {"repeats": True} if each.multiple else {}
            facts |= {} if each.required else {"default": getattr(each.default, "value", each.default)}
            if each.param_type_name == "argument":
                place += 1
                keys = [f"argument {place}"]
            else:
                keys = [*each.opts, *each.secondary_opts]
                facts |= {"spellings": each.opts} | ({"negations": each.secondary_opts} if each.secondary_opts else {})
            required += [keys] if each.required else []
            described |= {f"{name} {key}": facts for key in keys}
    return described


def breaks(released, present):
    """A sentence for each thing in `released` that a program could rely on, and that `present` has lost."""
    found = [f"{name} is gone" for name in released if name not in present]
    for name in (name for name in released if name in present):
        for key, old in released[name].items():
            new = present[name].get(key)
            if key not in present[name] or not _KEEPS.get(key, _same)(old, new):
                found.append(f"{name}: `{key}` was {old!r}, and is {new!r}")
    return found


def _same(old, new):
    return old == new and isinstance(old, bool) == isinstance(new, bool)


def _includes(old, new):
    return set(old) <= set(new)


def _signature(text):
    """Parses what `_parameters` wrote. Defaults stay as text."""
    arguments, parameter = ast.parse(f"lambda {text}: 0", mode="eval").body.args, inspect.Parameter
    positional = [(each, parameter.POSITIONAL_ONLY) for each in arguments.posonlyargs]
    positional += [(each, parameter.POSITIONAL_OR_KEYWORD) for each in arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    listed = [
        *zip(positional, defaults, strict=True),
        ((arguments.vararg, parameter.VAR_POSITIONAL), None),
        *zip([(each, parameter.KEYWORD_ONLY) for each in arguments.kwonlyargs], arguments.kw_defaults, strict=True),
        ((arguments.kwarg, parameter.VAR_KEYWORD), None),
    ]
    return [
        parameter(each.arg, kind, default=ast.unparse(default) if default else parameter.empty)
        for (each, kind), default in listed
        if each
    ]


def _takes_every_call(old, new):
    old, new = _signature(old), _signature(new)
    unmatched = {each.name: each for each in new if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    for place, was in enumerate(old):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            if was.kind not in [each.kind for each in new]:
                return False
            continue
        now = unmatched.pop(was.name, None)
        if now is None or now.kind not in (was.kind, was.POSITIONAL_OR_KEYWORD):
            return False
        if was.kind != was.KEYWORD_ONLY and new.index(now) != place:
            return False
        if was.default not in (was.empty, now.default):
            return False
    return all(each.default is not each.empty for each in unmatched.values())


_KEEPS = {
    "call": _takes_every_call,
    "fields": lambda old, new: new[: len(old)] == old,
    "requires": lambda old, new: all(any(_includes(was, now) for was in old) for now in new),
    **dict.fromkeys(("is", "has", "help", "spellings", "negations"), _includes),
}
