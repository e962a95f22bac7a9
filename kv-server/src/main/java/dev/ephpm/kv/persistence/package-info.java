/**
 * Keeps the store on disk: a journal fed by the change stream, and snapshots that bound it. It
 * knows the store, the reply barrier and the command table, and nothing of the cluster.
 */
@NullMarked
package dev.ephpm.kv.persistence;

import org.jspecify.annotations.NullMarked;
