/**
 * The HTTP port: probes, and read-only pages that others supply. It has threads of its own, so it
 * answers while the node loads or drains, and no request holds up a command.
 */
@NullMarked
package dev.ephpm.kv.http;

import org.jspecify.annotations.NullMarked;
