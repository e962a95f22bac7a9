<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** A store that can remove a part of its keys. */
interface PrefixOpsInterface
{
    /** Removes every key that starts with the prefix, which is plain text and no pattern. */
    public function delByPrefix(string $prefix): void;
}
