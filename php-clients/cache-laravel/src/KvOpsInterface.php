<?php

declare(strict_types=1);

namespace Ephpm\Cache\Laravel;

/** Implement this to put a store of your own behind the package. */
interface KvOpsInterface extends \Ephpm\Kv\KvOpsInterface
{
}
