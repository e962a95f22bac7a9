/** Memory outside the heap: reserving it, dividing it, and giving it back to the system. */
@NullMarked
package dev.ephpm.kv.store.memory;

import org.jspecify.annotations.NullMarked;
