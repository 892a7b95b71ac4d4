"""Types for the parameters that several tasks have."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from brianeeg.common.parameters import Names
from brianeeg.models.base import Model, model_as_json
from brianeeg.models.catalogue import to_model

AnyModel = Annotated[
    Model, BeforeValidator(to_model), PlainSerializer(model_as_json), Field(title="Model | str")
]
"""A field for a model, or for anything that `brianeeg.models.load_model` takes."""

Recording = Annotated[Any, Field(exclude=True, title="path | mne.io.Raw | mne.Epochs")]
"""A field for a recording, or its path. A result keeps only the file's name."""

AnyHead = Annotated[Any, Field(exclude=True, title="Head | path | None")]
SomeChannels = Annotated[Names, Field(min_length=1)]
