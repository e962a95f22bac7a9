<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony;

/** Implement this to put a store of your own behind the package. */
interface KvOpsInterface extends \Ephpm\Kv\KvOpsInterface
{
}
