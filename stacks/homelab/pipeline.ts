// `homeport ci --from stacks/homelab/pipeline.ts` writes the pipeline with which homelab deploys itself.
import { deployPipeline } from "homeport/gitlab-ci";

export default deployPipeline({ stack: "homelab", privileged: { tags: ["deploy"] } });
