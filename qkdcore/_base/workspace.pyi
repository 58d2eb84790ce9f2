import threading

this_thread: threading.local

class Stopped(BaseException): ...

def check_stop() -> None: ...
