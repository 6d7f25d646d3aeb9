# shellcheck shell=bash
# ./dev soak [FRAMES]        Push 100 million checked frames through the pipeline in memory.
need build
build default sosgate-load
mkdir -p build/bench
rm -f build/bench/soak.txt

# The generator itself fails on a wrong outcome, a frame that is not accounted for, or a buffer that stays out.
build/sosgate-load --frames "${1:-100000000}" --emergency 2 --non-sip 5 | tee build/bench/soak.new

awk '$1 == "resident_bytes_halfway" { halfway = $2 }
     $1 == "resident_bytes_at_end" { growth = $2 - halfway }
     END {
       flat = halfway > 0 && growth < halfway / 100
       printf "Memory grew by %d kB in the second half: %s\n", growth / 1000, flat ? "flat" : "over the limit of 1%"
       exit !flat
     }' build/bench/soak.new
mv build/bench/soak.new build/bench/soak.txt
