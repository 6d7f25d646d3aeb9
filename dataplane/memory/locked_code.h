// Keeps the program's code in memory. That of an emergency call may not have run for weeks, and a worker would have to
// wait while the kernel read it from the disk.
#pragma once

namespace sosgate {

// Reads and locks what the program and its libraries load from their files. It leaves nothing locked if the process may
// not lock them all, because the ports need what there is of that limit.
// `only_what_is_used` saves two thirds of that, but the first use of a page may wait for the disk.
void lock_code_in_memory(bool only_what_is_used);

}  // namespace sosgate
