"""A QuickFIX initiator in a process of its own, as QuickFIX allows a process one session of each name.

It prints a JSON line for each message and change of state, and sends each JSON object on its standard input.
"""

import argparse
import json
import os
import sys
from typing import Any

import quickfix as fix

MSG_TYPE, SENDER_SUB_ID, RAW_DATA_LENGTH, RAW_DATA = 35, 50, 95, 96


def tell(what: str, message: fix.Message | None = None) -> None:
    # One write for each line, as two threads call this.
    os.write(1, json.dumps([what, message.toString() if message else ""]).encode() + b"\n")


def fill(target: fix.FieldMap, fields: dict[str, Any]) -> None:
    """A list is a repeating group, whose entries start with their delimiter."""
    for tag, value in fields.items():
        if isinstance(value, str):
            target.setField(int(tag), value)
            continue
        for entry in value:
            group = fix.Group(int(tag), int(next(iter(entry))))
            fill(group, entry)
            target.addGroup(group)


class Member(fix.Application):
    """QuickFIX calls `fromAdmin` and `fromApp` only with messages that pass the dictionary, and rejects the others."""

    def __init__(self, settings: fix.SessionSettings, password: str | None) -> None:
        super().__init__()
        self.settings = settings
        self.password = password

    def onCreate(self, session: fix.SessionID) -> None:
        self.session = session
        own = self.settings.get(session)
        self.mpid: str = own.getString("MPID")
        self.password = self.password or own.getString("Password")

    def onLogon(self, session: fix.SessionID) -> None:
        tell("logon")

    def onLogout(self, session: fix.SessionID) -> None:
        tell("logout")

    def toAdmin(self, message: fix.Message, session: fix.SessionID) -> None:
        if message.getHeader().getField(MSG_TYPE) == "A" and self.password:
            message.setField(RAW_DATA_LENGTH, str(len(self.password)))
            message.setField(RAW_DATA, self.password)
        tell("out", message)

    def toApp(self, message: fix.Message, session: fix.SessionID) -> None:
        tell("out", message)

    def fromAdmin(self, message: fix.Message, session: fix.SessionID) -> None:
        tell("in", message)

    def fromApp(self, message: fix.Message, session: fix.SessionID) -> None:
        tell("in", message)

    def send(self, fields: dict[str, Any]) -> None:
        message = fix.Message()
        message.getHeader().setField(MSG_TYPE, fields.pop(str(MSG_TYPE)))
        message.getHeader().setField(SENDER_SUB_ID, self.mpid)
        fill(message, fields)
        fix.Session.sendToTarget(message, self.session)

    def skip_a_number(self) -> None:
        session = fix.Session.lookupSession(self.session)
        session.setNextSenderMsgSeqNum(session.getExpectedSenderNum() + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings")
    parser.add_argument("--password", help="in place of the one in the settings")
    parser.add_argument("--no-store", action="store_true", help="leave the file store to another process")
    arguments = parser.parse_args()

    settings = fix.SessionSettings(arguments.settings)
    member = Member(settings, arguments.password)
    store = fix.MemoryStoreFactory() if arguments.no_store else fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(member, store, settings)
    initiator.start()
    for line in sys.stdin:
        request = json.loads(line)
        if request == "skip":
            member.skip_a_number()
        else:
            member.send(request)
    initiator.stop()
    # The binding's destructors run in no safe order.
    os._exit(0)


if __name__ == "__main__":
    main()
