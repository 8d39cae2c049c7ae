"""Other people's indexes, run as programs on the same text and patterns as ours."""

from experiments.peers.move_r import MoveR, MoveRRlzsa
from experiments.peers.move_rb import MoveRb, MoveRbRlzsa
from experiments.peers.movi import Movi
from experiments.peers.peer import Peer
from experiments.peers.ropebwt3 import Ropebwt3
from experiments.peers.stpd import Stpd

PEERS: dict[str, type[Peer]] = {
    peer.name: peer for peer in (MoveR, MoveRRlzsa, MoveRb, MoveRbRlzsa, Ropebwt3, Movi, Stpd)
}
