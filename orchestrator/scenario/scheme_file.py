"""A scheme in a Python file whose path the user has typed. No scenario file can lead here."""

import hashlib
import linecache
import re
import sys
import sysconfig
import traceback
from importlib import util
from pathlib import Path
from types import ModuleType

from ... import nodes
from ...nodes.scheme import Scheme
from ..errors import InputError

#: The modules made here, by file, each with the digest of the text that it ran.
_loaded: dict[Path, tuple[str, ModuleType]] = {}
_OUR_FOLDERS = tuple(
    f"{Path(nodes.__file__).parent.with_name(name)}/"
    for name in ("numerics", "coding", "channel", "nodes", "orchestrator")
)
_NOT_THE_USERS = (
    *_OUR_FOLDERS,
    *(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib")),
    "<",
)


def names_scheme_file(source: object) -> bool:
    """Whether ``source`` is a path such as "mine.py", or "mine.py:Name" for one of several schemes in it."""
    return isinstance(source, str | Path) and re.search(r"\.py(:[\w-]+)?$", str(source)) is not None


def load_scheme_file(source: str | Path) -> tuple[type[Scheme], str]:
    """Run the file, and give its scheme with an absolute path that names it.

    Its folder joins the end of ``sys.path``, so that it can import the modules beside it.
    """
    file, _, wanted = str(source).rpartition(".py")
    path = Path(f"{file}.py").expanduser().absolute()
    module = _module(path)
    schemes = [
        value
        for value in dict.fromkeys(value for value in vars(module).values() if isinstance(value, type))
        if issubclass(value, Scheme) and value.__module__ == module.__name__ and "name" in vars(value)
    ]
    if not schemes:
        raise InputError(f"{path} defines no scheme: it needs a subclass of Scheme that has a name")
    chosen = [scheme for scheme in schemes if wanted[1:] in ("", scheme.name, scheme.__name__)]
    if len(chosen) != 1:
        names = ", ".join(scheme.name for scheme in schemes)
        raise InputError(f"{path} defines the schemes {names}; choose one, as in {file}.py:{schemes[0].name}")
    return chosen[0], f"{path}{wanted}"


def users_line(error: BaseException) -> str | None:
    """The file, line number and text of the innermost line of the user's own code that ``error`` passed."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {(error.text or '').strip()}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)]
    if not own:
        return None
    return f"{own[-1].filename}, line {own[-1].lineno}: {own[-1].line}"


def is_our_refusal(error: BaseException) -> bool:
    """Whether Cochannel itself raised ``error``, which then names the key at fault and needs no line."""
    innermost = traceback.extract_tb(error.__traceback__)[-1]
    return innermost.filename.startswith(_OUR_FOLDERS) and (innermost.line or "").startswith("raise")


def _module(path: Path) -> ModuleType:
    try:
        code = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    digest = hashlib.sha256(code).hexdigest()
    if path in _loaded and _loaded[path][0] == digest:
        return _loaded[path][1]
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    name = _module_name(path)
    spec = util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = util.module_from_spec(spec)
    linecache.checkcache(str(path))
    try:
        # From the text, and not from bytecode, which an edit in the same second would leave stale.
        exec(compile(code, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{users_line(error) or path}\n  {type(error).__name__}: {cause}") from error
    _loaded[path] = (digest, module)
    return module


def _module_name(path: Path) -> str:
    """The file's own name, unless that is no name or belongs to another module."""
    name = path.stem
    if name.isidentifier():
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            spec = util.find_spec(name)
            found = str(path) if spec is None else spec.origin
        if found and Path(found).absolute() == path:
            return name
    return f"{re.sub(r'[^a-zA-Z0-9]', '_', name)}_scheme"
