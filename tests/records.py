"""Lines of an experiment's results, made in this process."""

import json

from catalogue import plant

from morgan_search.experiments.plants import Source
from morgan_search.experiments.tasks import Task, Variant, perform


def ask(name, question, number=1, **options):
    options = {"strategy": "all-solutions", "backend": "linear", **options}
    task = Task(number, name, Source(name, name, "", plant(name), None), Variant(question, options))
    return json.loads(json.dumps(perform(task)))
