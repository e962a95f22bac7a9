/** Runs the replication protocol on the real network and clock. It knows nothing of RESP. */
@NullMarked
package dev.ephpm.kv.cluster;

import org.jspecify.annotations.NullMarked;
