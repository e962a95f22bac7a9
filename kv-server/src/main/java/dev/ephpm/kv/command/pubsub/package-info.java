/** Channels and their subscribers. */
@NullMarked
package dev.ephpm.kv.command.pubsub;

import org.jspecify.annotations.NullMarked;
