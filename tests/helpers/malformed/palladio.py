"""Bad Palladio files. A row replaces one piece of one file of the sample; the others stay as they are."""

from helpers.malformed.case import marked
from helpers.palladio_sample import CPU, FILES

_ROUNDS = 'specification="items.VALUE / 2"'
_LOOP = '<steps_Behaviour xsi:type="LoopAction"'
_SYSTEM = 'href="m.system#/"'
_FAR = 'href="m.resourceenvironment#far"'
ROWS = {
    "m.repository": [
        (_LOOP, '§<steps_Behaviour xsi:type="LoopActoin"', "LoopActoin cannot be read here"),
        (_LOOP, '§<steps_Behaviour xsi:type="EmitEventAction"', "EmitEventAction cannot be read here"),
        ('retryCount="1"', 'retryCuont="§1"', "did you mean 'retryCount'"),
        ('retryCount="1"', 'retryCount="§1.5"', "whole number"),
        ('retryCount="1"', 'retryCount="§99999999"', "whole number up to"),
        ('failureProbability="0.2"', 'failureProbability="§0,2"', "must be a number"),
        ('failureProbability="0.2"', 'failureProbability="§NaN"', "must be a number"),
        ('failureProbability="0.2"', 'failureProbability="§1.2"', "from 0 to 1"),
        ('successor_AbstractAction="f2"', 'successor_AbstractAction="§f9"', "no element 'f9'"),
        ('successor_AbstractAction="f2"', 'successor_AbstractAction="§f0"', "leads back"),
        ('successor_AbstractAction="f2"', 'successor_AbstractAction="§b1"', "out of its behaviour"),
        ('role_ExternalService="store"', 'role_ExternalService="§store rows"', "more than one role"),
        ('role_ExternalService="store"', 'role_ExternalService="§rows"', "not connected for 'web'"),
        ('Entity="slow">', 'Entity="slow" failureTypes="§show">', "cannot be read here"),
        ('type="TYPE"', 'type="§COLOUR"', "unknown characterisation"),
        (_ROUNDS, 'specification="§items.VALUE /"', "ends too early"),
        (_ROUNDS, 'specification="§items / 2"', "no characterisation"),
        (_ROUNDS, 'specification="§Half(items.VALUE)"', "'Half' is not supported"),
        (_ROUNDS, 'specification="§2.5"', "whole number"),
        ("specification=\"key.TYPE == 'old'\"", "specification=\"§key.TYPE > 'old'\"", "a string where"),
        (f'href="{CPU}"', 'href="§pathmap://PCM_MODELS/Other.resourcetype#x"', "Palladio installation"),
    ],
    "m.system": [
        ('href="m.repository#front"', 'href="§m.repository#all"', "cannot be read here"),
        ('href="m.repository#//@components__Repository.1"', 'href="§m.repository#//@x.7"', "no element"),
    ],
    "m.resourceenvironment": [
        ('MTTF="90.0"', 'MTTF="§90 h"', "must be a number"),
        ('MTTF="90.0"', 'MTTF="§1e999"', "too large"),
        ('requiredByContainer="false"', 'requiredByContainer="§yes"', "true or false"),
        ('failureProbability="0.01"', 'failureProbability="§-0.01"', "from 0 to 1"),
    ],
    "m.allocation": [
        (_SYSTEM, 'href="§gone.system#/"', "gone.system"),
        (_SYSTEM, 'href="§https://example.invalid/m.system#/"', "only links to local files"),
        (_SYSTEM, 'href="§m.repository#/"', "Repository cannot be read here"),
        (_FAR, 'href="§m.resourceenvironment#farther"', "no element 'farther'"),
    ],
    "m.usagemodel": [
        ('branchProbability="0.4"', 'branchProbability="§40"', "from 0 to 1"),
        ('specification="IntPMF[(3;0.5)', 'specification="§IntPMF[(3;0.4)', "sum to 0.9"),
    ],
}
CASES = [
    marked(name, FILES[name].replace(old, new), message)
    for name, rows in ROWS.items()
    for old, new, message in rows
]
