"""The loops over one point's arguments, compiled because they cost more than a rate at m = 1."""


def checked_fields(dict arguments, list checks, list fields):
    """Append to `fields` each (name, default, check)'s valid argument, or its default."""
    cdef tuple each
    for each in checks:
        value = arguments.get(each[0], each[1])
        if type(value) is type(each[1]) and value == each[1]:
            fields.append(each[1])
        else:
            fields.append(each[2](each[0], value))
    return fields


def have_types(dict arguments, tuple names, frozenset types):
    """Return whether each named argument has one of the types."""
    for name in names:
        if type(arguments[name]) not in types:
            return False
    return True
