"""The Prefect flow that fills the catalog of named data sources."""

from prefect import flow

from ..data_catalog.catalog.ingest import Ingested
from ..data_catalog.store.versions import store_path
from ..tasks.ingesting import NewSource, ingest_catalog
from .attempts import attempt
from .tracking import as_task


@flow(name="wattloom-ingest", flow_run_name="ingest", persist_result=False)
def ingest_sources(
    source: NewSource | None = None,
    store: str | None = None,
    retries: int = 0,
    retry_delay_s: int = 300,
    timeout_s: float | None = None,
) -> list[Ingested]:
    """Add a file to the catalog, or refresh every source in it.

    Args:
        source: The file to add. With none, each source whose file has changed is read again.
        store: The folder that holds the catalog.
        retries: How many more attempts follow a failure that waiting may mend.
        retry_delay_s: The wait before each retry.
        timeout_s: The longest that one attempt may take.
    """
    with attempt(retries, retry_delay_s, timeout_s):
        return ingest_catalog(store_path(store), source, as_task)
