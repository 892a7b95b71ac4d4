from brianeeg.tasks.base import Task
class Decode(Task): pass
