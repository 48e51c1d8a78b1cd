"""Print the path of this machine's newest Python, if that is a later release than this one."""

import os
import re
import subprocess
import sys
from pathlib import Path

pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
found = []
for path in (path for folder in folders for path in folder.glob("python3.*")):
    name = re.fullmatch(r"python3\.(\d+)", path.name)
    if name and int(name[1]) > sys.version_info.minor:
        # pyenv has a shim for every version, which fails unless that version is selected.
        tried = subprocess.run([path, "-c", "import ensurepip"], capture_output=True)
        if tried.returncode == 0:
            found.append((int(name[1]), path))
print(max(found)[1] if found else "")
