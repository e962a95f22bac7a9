/**
 * Makes the daemon a node of a cluster: routes its clients' commands, runs those of other nodes,
 * and shows its store to the protocol in {@code kv-cluster}. A daemon on its own loads none of
 * this.
 */
@NullMarked
package dev.ephpm.kv.replication;

import org.jspecify.annotations.NullMarked;
