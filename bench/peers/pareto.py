"""ParetoBandit's router, with its default encoder and the projection that it ships."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from model2vec import StaticModel
from numpy.typing import NDArray
from pareto_bandit import BanditRouter, FeatureService, RouterConfig
from pareto_bandit.config import DEFAULT_PCA_PATH
from sklearn.decomposition import PCA

from minilm import MiniLM
from streams import Outcome, Pool

Features = Callable[[str], NDArray[np.float64]]

DIMENSIONS = 26  # 25 principal components and a constant


def default_features(cache: Path | None) -> Features:
    """Its default pipeline, with ONNX Runtime in place of PyTorch."""
    service = FeatureService(custom_encoder=MiniLM(cache).encode, embedding_dim=384, pca_path=DEFAULT_PCA_PATH)
    features: Features = service.extract_features
    return features


def static_features(table: Path, prompts: Sequence[str]) -> Features:
    """A cheap stand-in: a model2vec table, with whitened components fitted on the prompts."""
    vectors = StaticModel.from_pretrained(table).encode(list(prompts), use_multiprocessing=False)
    components = PCA(DIMENSIONS - 1, whiten=True, svd_solver="covariance_eigh").fit_transform(vectors)
    return dict(zip(prompts, np.column_stack([components, np.ones(len(prompts))]), strict=True)).__getitem__


class Pareto:
    """With a cost penalty it learns rewards, as designed. With none it learns the measure itself,
    less one, so that an untried provider looks perfect."""

    def __init__(
        self,
        pool: Pool,
        seed: int,
        *,
        alpha: float,
        ridge: float,
        forgetting: float,
        cost_penalty: float,
        features: Features,
    ) -> None:
        self._router = BanditRouter.create(
            {p.id: {"input_cost_per_m": p.input_price, "output_cost_per_m": p.output_price} for p in pool.providers},
            priors="none",
            feature_service=FeatureService.for_precomputed(DIMENSIONS),
            config=RouterConfig(reward_min=-math.inf),
            alpha=alpha,
            init_lambda=ridge,
            forgetting_factor=forgetting,
            cost_penalty=cost_penalty,
            bandit_seed=seed,
        )
        self._ids = [p.id for p in pool.providers]
        self._features, self._learns_reward = features, cost_penalty > 0

    def choose(self, prompt: str, input_tokens: int) -> int:
        provider, self._log = self._router.route(self._features(prompt), input_tokens=input_tokens)
        return self._ids.index(provider)

    def learn(self, outcome: Outcome) -> None:
        self._router.process_feedback(
            self._log.request_id, outcome.reward if self._learns_reward else outcome.utility - 1
        )
