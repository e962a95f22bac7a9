/** Copies a running Redis into the daemon, as an ordinary client of both. */
@NullMarked
package dev.ephpm.kv.cli.transfer;

import org.jspecify.annotations.NullMarked;
