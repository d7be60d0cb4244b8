"""A YAML file as nested dicts and lists of text, with the line of each key.

YAML's own typing would turn the group 007 into 7 and the plant NO into false. Here every value stays text,
and the config model decides what it means.
"""

import codecs
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from fleetrate.errors import UserError

KeyPath = tuple[str | int, ...]

_MAX_VALUES = 1_000_000
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


class ConfigError(UserError):
    """The config cannot be used. Each problem is (file, line or None, key, what to do)."""

    def __init__(self, *problems: tuple[str, int | None, str, str]) -> None:
        self.problems = problems
        lines = [
            f"{file}{f', line {line}' if line else ''}: {f'{key}: ' if key else ''}{message}"
            for file, line, key, message in problems
        ]
        super().__init__("\n".join(lines))


@dataclass
class Document:
    name: str
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[KeyPath, int | None] = field(default_factory=dict)


def dotted(path: KeyPath) -> str:
    return ".".join(part for part in path if isinstance(part, str))


def read_document(path: Path, name: str) -> Document:
    document = Document(name)
    try:
        root = yaml.compose(_decode(path.read_bytes()), yaml.SafeLoader)
        values = None if root is None else _convert(root, (), document)
    except OSError as error:
        raise ConfigError((name, None, "", f"cannot be read: {error.strerror}")) from error
    except yaml.MarkedYAMLError as error:
        raise ConfigError((name, *_syntax_problem(error))) from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise ConfigError((name, None, "", "is not a text file. Save it as UTF-8")) from error
    except RecursionError as error:
        raise ConfigError((name, None, "", "is nested without end: an alias refers to itself")) from error
    if not isinstance(values, dict | None):
        raise ConfigError((name, 1, "", "should be lines of `key: value`, with a space after the colon"))
    document.values = values or {}
    return document


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def _syntax_problem(error: yaml.MarkedYAMLError) -> tuple[int | None, str, str]:
    line = error.problem_mark.line + 1 if error.problem_mark else None
    if "'\\t'" in str(error.problem):
        return line, "", "has a tab. YAML is indented with spaces"
    begun = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    return line, "", f"is not valid YAML: {error.problem}{begun}"


def _convert(node: yaml.Node, path: KeyPath, document: Document) -> Any:
    document.lines.setdefault(path, node.start_mark.line + 1)
    if len(document.lines) > _MAX_VALUES:
        raise ConfigError((document.name, None, "", f"has over {_MAX_VALUES:,} values"))
    if isinstance(node, yaml.MappingNode):
        return _convert_mapping(node, path, document)
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*path, index), document) for index, item in enumerate(node.value)]
    return None if node.tag == _NULL else node.value


def _convert_mapping(node: yaml.Node, path: KeyPath, document: Document) -> dict[str, Any]:
    inherited: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if key.tag == _MERGE:
            inherited = _inherited(value, path, document) | inherited
        elif not isinstance(key, yaml.ScalarNode):
            raise ConfigError((document.name, line, dotted(path), "a key must be one name, not a list"))
        elif key.value in own:
            message = f"is given twice, also on line {document.lines[*path, key.value]}. Keep one"
            raise ConfigError((document.name, line, dotted((*path, key.value)), message))
        else:
            document.lines[*path, key.value] = line
            own[key.value] = _convert(value, (*path, key.value), document)
    return inherited | own


def _inherited(node: yaml.Node, path: KeyPath, document: Document) -> dict[str, Any]:
    """What `<<: *anchor` or `<<: [*first, *second]` brings in."""
    values: dict[str, Any] = {}
    for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
        if not isinstance(source, yaml.MappingNode):
            raise ConfigError((document.name, node.start_mark.line + 1, dotted(path), "<< needs a section"))
        values = _convert_mapping(source, path, document) | values
    return values
