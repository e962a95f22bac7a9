/**
 * Who is in the cluster: SWIM over the link, seeds, and the identity of this node. {@code
 * ClusterNetwork} starts it together with the link.
 */
@NullMarked
package dev.ephpm.kv.cluster.membership;

import org.jspecify.annotations.NullMarked;
