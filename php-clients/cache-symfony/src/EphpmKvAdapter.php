<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony;

use Ephpm\Kv\Fallbacks;
use Ephpm\Kv\KvOpsInterface;
use Ephpm\Kv\PrefixOpsInterface;
use Ephpm\Kv\SocketKvOps;
use Symfony\Component\Cache\Adapter\AbstractAdapter;
use Symfony\Component\Cache\Exception\CacheException;
use Symfony\Component\Cache\Marshaller\DefaultMarshaller;
use Symfony\Component\Cache\Marshaller\MarshallerInterface;

/**
 * A Symfony cache pool in ephpm-kv.
 *
 * For tags, wrap it in Symfony's TagAwareAdapter, as a pool's "tags: true" does. That adapter keeps a
 * version for each tag and takes a missing version for an invalidation, so eviction can cause a miss
 * but never a stale hit.
 */
final class EphpmKvAdapter extends AbstractAdapter
{
    /** Stands in for an empty namespace, under which clear() could not tell this pool's keys from others. */
    private const DEFAULT_NAMESPACE = 'ephpm_pool';

    private readonly KvOpsInterface $ops;
    private readonly Fallbacks $extras;
    private readonly MarshallerInterface $marshaller;

    public function __construct(
        string $namespace = '',
        int $defaultLifetime = 0,
        ?KvOpsInterface $ops = null,
        ?MarshallerInterface $marshaller = null,
    ) {
        parent::__construct($namespace === '' ? self::DEFAULT_NAMESPACE : $namespace, $defaultLifetime);
        $this->ops = $ops ?? new SocketKvOps();
        $this->extras = new Fallbacks($this->ops);
        $this->marshaller = $marshaller ?? new DefaultMarshaller();
        // A store that cannot remove keys by prefix is cleared by moving on to new key names.
        $this->enableVersioning(!$this->ops instanceof PrefixOpsInterface);
    }

    /**
     * @param array<string> $ids
     * @return iterable<string, mixed>
     */
    protected function doFetch(array $ids): iterable
    {
        $ids = array_values($ids);
        return $this->unmarshall(array_combine($ids, $this->extras->getMany($ids)));
    }

    protected function doHave(string $id): bool
    {
        return $this->ops->exists($id);
    }

    protected function doClear(string $namespace): bool
    {
        if (!$this->ops instanceof PrefixOpsInterface) {
            return false;
        }
        $this->ops->delByPrefix($namespace);
        return true;
    }

    /** @param array<string> $ids */
    protected function doDelete(array $ids): bool
    {
        $this->extras->delMany(array_values($ids));
        return true;
    }

    /**
     * @param array<string, mixed> $values
     * @return list<string> the ids whose values could not be marshalled
     */
    protected function doSave(array $values, int $lifetime): array
    {
        if (!$this->extras->setMany($this->marshaller->marshall($values, $failed), max(0, $lifetime))) {
            throw new CacheException('The store refused the write.');
        }
        return $failed ?? [];
    }

    /**
     * Lazy, so that a value which cannot be unmarshalled does not cost the ones before it.
     *
     * @param array<string, string|null> $stored
     * @return \Generator<string, mixed>
     */
    private function unmarshall(array $stored): \Generator
    {
        foreach ($stored as $id => $value) {
            if ($value !== null) {
                yield $id => $this->marshaller->unmarshall($value);
            }
        }
    }
}
