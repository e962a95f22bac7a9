/**
 * Shows a node's figures, as Prometheus metrics and as the data of the status page. Both are open
 * to whoever reaches the HTTP port, so nothing here names a key, a client or a tenant.
 */
@NullMarked
package dev.ephpm.kv.metrics.report;

import org.jspecify.annotations.NullMarked;
