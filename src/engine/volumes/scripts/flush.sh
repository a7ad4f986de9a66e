#!/bin/sh -e
# flush.sh PATH
# A copy counts only once it would outlast a power cut.

sync -f "$1" 2>/dev/null || sync
