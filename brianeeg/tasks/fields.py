"""Types for the parameters that several tasks have."""

from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field, PlainSerializer
from pydantic_core import core_schema

from brianeeg.common.parameters import Names
from brianeeg.models.base import Model, model_as_json
from brianeeg.models.catalogue import to_model

AnyModel = Annotated[
    Model, BeforeValidator(to_model), PlainSerializer(model_as_json), Field(title="Model | str")
]
"""A field for a model, or for anything that `brianeeg.models.load_model` takes."""

if TYPE_CHECKING:
    Recording: TypeAlias = Any
else:

    class Recording:
        """The type to give a task's field that takes an EEG recording.

        Such a field takes a path, an ``mne.io.Raw`` or an ``mne.Epochs``. Pass its value to
        `read_eeg`, which takes them all. In a sweep, the field ``eeg`` arrives opened already. A
        result keeps only the file's name, never its path or its data.
        """

        @classmethod
        def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
            return core_schema.any_schema()


AnyHead = Annotated[Any, Field(exclude=True, title="Head | path | None")]
SomeChannels = Annotated[Names, Field(min_length=1)]
