/**
 * What the cluster knows of the data that it replicates, and the interfaces through which it
 * reaches a store and runs commands. Values, commands and replies are opaque bytes here.
 */
@NullMarked
package dev.ephpm.kv.cluster.data;

import org.jspecify.annotations.NullMarked;
