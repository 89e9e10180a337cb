"""What the annotations need at run time too, for `typing.get_type_hints`."""

import sys
from typing import TYPE_CHECKING, Any

__all__ = ["Unpack"]

if sys.version_info >= (3, 11):
    from typing import Unpack
elif TYPE_CHECKING:
    from typing_extensions import Unpack
else:

    class Unpack:
        """Python 3.10 cannot say that keywords are the keys of a `TypedDict`."""

        def __class_getitem__(cls, _options: object) -> object:
            return Any
