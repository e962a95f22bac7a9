/**
 * The session lock commands. A lock is an ordinary key, so the journal and the cluster keep it like
 * any other data; this package touches only the store and the command table.
 */
@NullMarked
package dev.ephpm.kv.lock;

import org.jspecify.annotations.NullMarked;
