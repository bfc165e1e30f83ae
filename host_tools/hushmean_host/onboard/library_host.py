# Follows device/host.py in the package for mip, where no loader says where the node is.
import json

from hushmean.errors import InputError
from hushmean_node.log import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hushmean_node.device.host import Host

try:
    with open("/hm/current") as _file:
        Host.directory = "/hm/" + _file.read()
    with open(Host.directory + "/node.json") as _file:
        records.speak_as(json.load(_file)["identity"])
except OSError:
    raise InputError("this board has no key; run `hushmean flash DIR NODE --own-main`")
Host.state_directory = "/hm/state"
Host.recording = True
